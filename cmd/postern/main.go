// Postern is Caddy with its standard modules and the Postern gateway.
package main

import (
	_ "time/tzdata"

	"github.com/caddyserver/caddy/v2"
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	_ "github.com/caddyserver/caddy/v2/modules/standard"

	_ "example.com/postern/caddymodule"
)

func main() {
	caddy.CustomBinaryName = "postern"
	caddy.CustomLongDescription = `Postern is a security gateway for ERP web APIs, built on Caddy. It ends TLS,
signs callers in, and holds each request and reply to a webaccess.ini.

To see it work, with a sample backend:

	$ postern demo

To run it in front of your own server, with the Caddyfile in this folder:

	$ postern run`
	caddycmd.Main()
}
