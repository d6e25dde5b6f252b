package caddymodule

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"embed"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"strconv"
	"syscall"
	"text/template"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig"
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"

	"example.com/postern/internal/demo"
)

//go:embed demo
var demoFiles embed.FS

func init() {
	caddycmd.RegisterCommand(caddycmd.Command{
		Name:  "demo",
		Usage: "[--port 8443]",
		Short: "Runs Postern in front of a sample Maconomy",
		Long: `Starts a sample Maconomy on loopback, with the gateway before it on HTTPS, and
prints some requests to try. It installs no certificate, and keeps its files in a
temporary folder that it removes.`,
		CobraFunc: func(cmd *cobra.Command) {
			port := cmd.Flags().Uint16("port", 8443, "The gateway's port; 0 picks a free one")
			cmd.Args, cmd.Example = cobra.NoArgs, "  postern demo --port 9443"
			cmd.RunE = func(cmd *cobra.Command, _ []string) error { return runDemo(cmd.OutOrStdout(), *port) }
		},
	})
}

// demoSetup fills in the demo's files.
type demoSetup struct{ Dir, Port, Backend string }

func (d demoSetup) CA() string { return d.Dir + "/ca.crt" }

func (d demoSetup) render(name string) []byte {
	var text bytes.Buffer
	_ = template.Must(template.ParseFS(demoFiles, "demo/"+name)).Execute(&text, d) // the files are ours
	return text.Bytes()
}

func runDemo(out io.Writer, port uint16) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// Caddy would share the port with another Caddy, and the two would take turns to answer.
	probe, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", port))
	if err != nil {
		return fmt.Errorf("choose another --port: %w", err)
	}
	backend, err := net.Listen("tcp", "127.0.0.1:0")
	if err := errors.Join(err, probe.Close()); err != nil {
		return err
	}
	defer backend.Close()
	go func() { _ = http.Serve(backend, demo.New()) }() // it ends when the listener closes

	dir, err := os.MkdirTemp("", "postern-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	setup := demoSetup{filepath.ToSlash(dir), strconv.Itoa(probe.Addr().(*net.TCPAddr).Port), backend.Addr().String()}
	if err := setup.startGateway(ctx); err != nil {
		return err
	}
	_, _ = out.Write(setup.render("welcome.txt"))
	<-ctx.Done()
	return caddy.Stop()
}

func (d demoSetup) startGateway(ctx context.Context) error {
	if err := os.WriteFile(d.Dir+"/webaccess.ini", d.render("webaccess.ini"), 0o600); err != nil {
		return err
	}
	config, _, err := caddyconfig.GetAdapter("caddyfile").Adapt(d.render("Caddyfile"), nil)
	if err != nil {
		return err
	}
	if err := caddy.Load(config, true); err != nil {
		return err
	}
	root, err := os.ReadFile(d.Dir + "/caddy/pki/authorities/local/root.crt")
	if err != nil {
		return err
	}
	if err := os.WriteFile(d.CA(), root, 0o600); err != nil {
		return err
	}
	return d.awaitCertificate(ctx, root)
}

// awaitCertificate waits for Caddy to issue the site's, so that the printed requests work at once.
func (d demoSetup) awaitCertificate(ctx context.Context, root []byte) error {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	dialer := tls.Dialer{Config: &tls.Config{ServerName: "localhost", RootCAs: x509.NewCertPool()}}
	dialer.Config.RootCAs.AppendCertsFromPEM(root)
	for {
		conn, err := dialer.DialContext(ctx, "tcp", "127.0.0.1:"+d.Port)
		if err == nil {
			return conn.Close()
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("the gateway got no certificate: %w", err)
		case <-time.After(20 * time.Millisecond):
		}
	}
}
