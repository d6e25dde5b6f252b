package caddymodule

import (
	"encoding/json"
	"strconv"
	"strings"
	"testing"

	"github.com/caddyserver/caddy/v2"
)

// The JSON is a promise too. It also shows that `abort` comes before the console.
func TestTheConsoleAdapts(t *testing.T) { testAdapts(t, "testdata/console") }

func TestConsoleFaultsNameTheirLine(t *testing.T) {
	// The fault is on the line that is marked with a comment.
	for block, want := range map[string]string{
		"{ #\naudit_log a\n}":             "needs `admins` or `auditors`",
		"it #":                            "postern_console takes no arguments",
		"{\nadmin it #\n}":                "admins, audit_log, auditors, installation, site",
		"{\nadmins #\n}":                  "one argument or more",
		"{\nadmins it, hr #\n}":           "spaces divide names",
		"{\nauditors * #\n}":              "no wildcards",
		"{\nadmins it\nsite a b #\n}":     "one argument",
		"{\nadmins it\nsite a:https #\n}": "not an address",
	} {
		text := "a.example {\npostern_console " + block + "\n}"
		before, _, _ := strings.Cut(text, "#")
		line := "Caddyfile:" + strconv.Itoa(1+strings.Count(before, "\n"))
		if _, err := adapt(text); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), line) {
			t.Errorf("%q: got %v, want %q at %s", block, err, want, line)
		}
	}
}

func TestWhereAConsoleMayStand(t *testing.T) {
	const shares, accepted = "shares its address with", ""
	expand := strings.NewReplacer(
		"ERP", "erp.example [ GATEWAY ];", "HR", "hr.example [ GATEWAY ];",
	).Replace
	spell := strings.NewReplacer(
		"GATEWAY", "postern\nreverse_proxy 127.0.0.1:1", "CONSOLE", "postern_console {\nadmins it\n}", "[", "{\n", "]", "\n}", ";", "\n",
	).Replace
	for layout, want := range map[string]string{
		"ERP c.example [ CONSOLE ]":                                                                            accepted,
		"ERP erp.example:8443 [ CONSOLE ]":                                                                     accepted,
		"ERP a-much-longer-name.example [ CONSOLE ]":                                                           accepted,
		"ERP https://:8443 [ CONSOLE ]":                                                                        accepted,
		"https:// [ GATEWAY ]; c.example [ CONSOLE ]":                                                          accepted,
		"*.example [ GATEWAY ]; c.example [ CONSOLE ]":                                                         accepted,
		"*.example [ @c host c.example; handle @c [ CONSOLE ]; handle [ GATEWAY ] ]":                           accepted,
		"*.example [ @e host e.example; @c host c.example; handle @e [ GATEWAY ]; handle @c [ CONSOLE ] ]":     accepted,
		"ERP c.example [ forward_auth 127.0.0.1:2 [ uri /check ]; CONSOLE ]":                                   accepted,
		"ERP c.example [ CONSOLE ]; c.example:8443 [ reverse_proxy 127.0.0.1:2 ]":                              accepted,
		"ERP http://localhost:8080 [ CONSOLE ]":                                                                accepted,
		"ERP http://:8080 [ bind 127.0.0.1; CONSOLE ]":                                                         accepted,
		"[ servers [ trusted_proxies static 192.0.2.1 ] ]; ERP http://c.example:8080 [ CONSOLE ]":              accepted,
		"ERP HR c.example [ postern_console [ admins it; site hr.example ] ]":                                  accepted,
		"ERP erp.example:8443 [ GATEWAY ]; c.example [ postern_console [ admins it; site erp.example:8443 ] ]": accepted,
		"erp.example [ handle /a/* [ GATEWAY ]; handle /b/* [ postern [ users local ] ] ]; c.example [ postern_console [ admins it; site erp.example/b ] ]": accepted,

		"erp.example [ GATEWAY; CONSOLE ]":                                                                    shares,
		"erp.example [ handle /api/* [ GATEWAY ]; handle [ CONSOLE ] ]":                                       shares,
		"https://:8443 [ route [ CONSOLE; GATEWAY ] ]":                                                        shares,
		"ERP c.example [ CONSOLE; handle /files/* [ reverse_proxy 127.0.0.1:1 ] ]":                            shares,
		"ERP c.example [ CONSOLE; file_server ]":                                                              shares,
		"&(api) [ GATEWAY ]; c.example [ invoke /api/* api; CONSOLE ]":                                        shares,
		"*.example [ @c [ host c.example; remote_ip 192.0.2.1 ]; handle @c [ CONSOLE ]; handle [ GATEWAY ] ]": shares,
		"ERP c.example [ handle_path /console/* [ CONSOLE ] ]":                                                "needs all the paths",
		"ERP c.example [ CONSOLE ]; c.example:8443 [ reverse_proxy 127.0.0.1:1 ]":                             "cookie to the backend",
		"ERP http://c.example [ CONSOLE ]":                                                                    "plain HTTP",
		"ERP http://:8080 [ CONSOLE ]":                                                                        "plain HTTP",
		"ERP c.example [ handle_errors [ CONSOLE ] ]":                                                         "no request reaches",
		"c.example [ CONSOLE ]":                                                                               "needs a site",
		"ERP HR c.example [ CONSOLE ]":                                                                        "write `site`",
		"ERP c.example [ postern_console [ admins it; site hr.example ] ]":                                    "the sites are erp.example:443",
	} {
		t.Setenv("XDG_DATA_HOME", t.TempDir())
		text, err := adapt(spell(expand(layout)))
		var config caddy.Config
		if err != nil || json.Unmarshal(text, &config) != nil {
			t.Fatalf("%s: %v", layout, err)
		}
		if err := caddy.Validate(&config); (err == nil) != (want == accepted) || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", layout, err, want)
		}
	}
}
