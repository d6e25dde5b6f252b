// Package postern adds Postern, a security gateway for ERP web APIs, to a Caddy build:
//
//	xcaddy build v2.11.9 --with example.com/postern@v0.0.0=.
package postern

import _ "example.com/postern/caddymodule" // registers the modules and commands
