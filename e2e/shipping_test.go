package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

func TestExampleCaddyfile(t *testing.T) {
	t.Parallel()
	g := prepare(t, setup{rules: usualRules})
	example := strings.NewReplacer(
		"\n{\n", fmt.Sprintf("\n{\nadmin 127.0.0.1:%d\nauto_https off\ndefault_bind 127.0.0.1\n", g.admin),
		"erp.example.com {", fmt.Sprintf("localhost:%d {\ntls %s %s", g.port, g.cert.CertFile, g.cert.KeyFile),
		"maconomy.internal:8080", g.backend.Listener.Addr().String(),
		"/var/log/postern", g.dir, "/etc/postern", g.dir,
		"# otp required {", "otp required\n#",
	).Replace(read(t, "../Caddyfile.example"))
	write(t, g.path("Caddyfile"), example)
	g.launch()

	link := g.get(v1+"/jobs", alice).enrolmentLink()
	app := g.scan(link)
	code := app.code(0)
	token := g.signIn(alice, code)
	drop := g.post("/filedrop/v1/demo/new", "", token).is(201).header.Get("Location")
	g.get(drop)
	g.get(v1+"/employees/data;employeenumber=marker-key?card.name1=marker-value", token, "Maconomy-RequestId: the-last-one")
	g.Await("the access log", func() bool { return strings.Contains(read(t, g.path("access.log")), "the-last-one") })
	logs := g.logs() + read(t, g.path("access.log"))
	contains(t, logs, `"event":"sign_in"`, `"uri":"/containers/v1/demo/employees/data"`)
	lacks(t, logs, strings.Fields(token)[2], strings.Fields(alice)[2], app.key, strings.Split(link, "=")[1],
		strings.Split(code, ";")[1], strings.Split(drop, "/demo/")[1], "marker-")
}

func TestWhatStopsTheStart(t *testing.T) {
	t.Parallel()
	for want, s := range map[string]setup{
		"webaccess.ini:2: ":           {rules: "a = b\ndata.exlude = c"},
		"nosuch.ini":                  {site: "rules nosuch.ini"},
		"{env.UNSET} is empty":        {store: "store redis://127.0.0.1:1\nsecret {env.UNSET}"},
		"nosuch.keytab":               {site: "kerberos nosuch.keytab"},
		"unknown word":                {site: "ruls x"},
		"store: Redis needs a `secre": {store: "store redis://127.0.0.1:1"},
	} {
		out, code := prepare(t, s).cli("", "run")
		equal(t, "the exit code", code, 1)
		contains(t, out, want)
	}
}

func TestValidateWritesNothing(t *testing.T) {
	t.Parallel()
	g := prepare(t, setup{rules: usualRules})
	g.ok("", "validate")
	if _, err := os.Stat(g.path("data/caddy/postern")); err == nil {
		t.Error("validate made the store's folder")
	}
}
