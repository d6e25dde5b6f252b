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
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"text/template"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig"
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	"github.com/spf13/cobra"

	"example.com/postern/internal/admin"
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
sends it the requests of some made-up users and an API key. Then it prints a link
to the console, requests to try, and how to run the other commands on it. It installs
no certificate, and keeps its files in a temporary folder that it removes.`,
		CobraFunc: func(cmd *cobra.Command) {
			port := cmd.Flags().Uint16("port", 8443, "The gateway's port; 0 picks a free one")
			cmd.Args, cmd.Example = cobra.NoArgs, "  postern demo --port 9443"
			cmd.RunE = func(cmd *cobra.Command, _ []string) error { return runDemo(cmd.OutOrStdout(), *port) }
		},
	})
}

// demoSetup fills in the demo's files.
type demoSetup struct {
	Dir, Program                 string
	Port, AdminPort, ConsolePort int
	ConsoleLink                  string
	Backend                      string
	Key                          string // the API key
	Quiet                        bool   // the terminal is not told of refusals
}

// Path returns where one of the demo's files is.
func (d *demoSetup) Path(name string) string { return d.Dir + "/" + name }

// Admin returns the address of the demo's admin API.
func (d *demoSetup) Admin() string { return fmt.Sprint("127.0.0.1:", d.AdminPort) }

// Script names the file that points a terminal at the demo.
func (*demoSetup) Script() string {
	if runtime.GOOS == "windows" {
		return "env.ps1"
	}
	return "env.sh"
}

func runDemo(out io.Writer, port uint16) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	backend, err := serveSampleBackend()
	if err != nil {
		return err
	}
	defer backend.Close()
	setup := &demoSetup{Port: int(port), Backend: backend.Addr().String()}
	if err := reservePorts(&setup.Port, &setup.AdminPort, &setup.ConsolePort); err != nil {
		return fmt.Errorf("%w; choose another port with --port", err)
	}
	if setup.Program, err = os.Executable(); err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "postern-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	caddy.OnExit(func(context.Context) { _ = os.RemoveAll(dir) }) // `postern stop` runs no deferred call
	setup.Dir = filepath.ToSlash(dir)
	// On every system, this moves the data folder, which a real gateway of this user has too.
	if err := os.Setenv("XDG_DATA_HOME", filepath.Join(dir, "data")); err != nil {
		return err
	}

	if err = setup.start(ctx); err == nil {
		_, _ = out.Write(setup.render("welcome.txt"))
		<-ctx.Done()
	} else if ctx.Err() != nil {
		err = nil // Ctrl+C came first
	}
	return errors.Join(err, caddy.Stop())
}

func serveSampleBackend() (net.Listener, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	maconomy := demo.New()
	for _, user := range demoUsers {
		maconomy.SetPassword(user, demoPassword(user))
	}
	go func() { _ = http.Serve(listener, maconomy) }() // it ends when the listener closes
	return listener, nil
}

// reservePorts checks that the ports are free, and picks one for each that is 0. Caddy would share
// a port with another Caddy, and the two would take turns to answer.
func reservePorts(ports ...*int) error {
	for _, port := range ports {
		probe, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", *port))
		if err != nil {
			return err
		}
		defer probe.Close() // only now, so that no port is picked twice
		*port = probe.Addr().(*net.TCPAddr).Port
	}
	return nil
}

// start runs the gateway, and sends it the sample traffic.
func (d *demoSetup) start(ctx context.Context) error {
	if err := d.write("webaccess.ini"); err != nil {
		return err
	}
	d.Quiet = true // or the sample traffic's refusals would fill the screen before the welcome
	if err := d.load(); err != nil {
		return err
	}
	trust, err := d.awaitCertificate(ctx)
	if err != nil {
		return err
	}
	if d.Key, err = sendDemoTraffic(ctx, d, trust); err != nil {
		return fmt.Errorf("sending the sample traffic: %w", err)
	}
	d.Quiet = false
	if err := errors.Join(d.load(), d.write("Caddyfile"), d.write(d.Script())); err != nil {
		return err
	}
	link, err := activeApp().consoleLink(ctx, admin.ConsoleLinkRequest{User: "dave"})
	d.ConsoleLink = link.Link
	return err
}

func (d *demoSetup) load() error {
	config, _, err := caddyconfig.GetAdapter("caddyfile").Adapt(d.render("Caddyfile"), nil)
	if err != nil {
		return err
	}
	return caddy.Load(config, true)
}

// awaitCertificate waits for Caddy to issue the site's, and returns what a client needs to trust it.
func (d *demoSetup) awaitCertificate(ctx context.Context) (*tls.Config, error) {
	root, err := os.ReadFile(d.Path("caddy/pki/authorities/local/root.crt"))
	if err != nil {
		return nil, err
	}
	if err := os.WriteFile(d.Path("ca.crt"), root, 0o600); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	dialer := tls.Dialer{Config: &tls.Config{ServerName: "localhost", RootCAs: x509.NewCertPool()}}
	dialer.Config.RootCAs.AppendCertsFromPEM(root)
	for {
		conn, err := dialer.DialContext(ctx, "tcp", fmt.Sprint("127.0.0.1:", d.Port))
		if err == nil {
			return dialer.Config, conn.Close()
		}
		select {
		case <-ctx.Done():
			return nil, fmt.Errorf("the gateway got no certificate: %w", err)
		case <-time.After(20 * time.Millisecond):
		}
	}
}

func (d *demoSetup) write(name string) error {
	return os.WriteFile(d.Path(name), d.render(name), 0o600)
}

func (d *demoSetup) render(name string) []byte {
	var text bytes.Buffer
	file := template.Must(template.New(name).Funcs(template.FuncMap{"quote": shellWord}).ParseFS(demoFiles, "demo/"+name))
	_ = file.Execute(&text, d) // the files are ours
	return text.Bytes()
}

var plainPath = regexp.MustCompile(`^[\w/:.-]+$`)

// shellWord quotes a path that needs it, for sh or, on Windows, for PowerShell.
func shellWord(path string) string {
	if plainPath.MatchString(path) {
		return path
	}
	apostrophe := `'\''`
	if runtime.GOOS == "windows" {
		apostrophe = "''"
	}
	return "'" + strings.ReplaceAll(path, "'", apostrophe) + "'"
}
