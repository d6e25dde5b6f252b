package caddymodule

import (
	"bytes"
	"encoding/json"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/caddyserver/caddy/v2/caddyconfig"
	_ "github.com/caddyserver/caddy/v2/modules/standard"
)

func adapt(caddyfile string) ([]byte, error) {
	config, _, err := caddyconfig.GetAdapter("caddyfile").Adapt([]byte(caddyfile), map[string]any{"filename": "Caddyfile"})
	return config, err
}

// The JSON is a promise too: this fails if a setting changes its name or its form.
func TestEveryWordAdapts(t *testing.T) { testAdapts(t, "testdata/every-word") }

func testAdapts(t *testing.T, file string) {
	caddyfile, err := os.ReadFile(file + ".Caddyfile")
	if err != nil {
		t.Fatal(err)
	}
	want, err := os.ReadFile(file + ".json")
	if err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{
		"clean":        string(caddyfile),
		"from Notepad": "\uFEFF" + strings.ReplaceAll(string(caddyfile), "\n", "\r\n"),
	} {
		config, err := adapt(text)
		var got bytes.Buffer
		if err != nil || json.Indent(&got, config, "", "\t") != nil || got.String() != strings.TrimSpace(string(want)) {
			t.Errorf("%s: got %s (%v)", name, &got, err)
		}
	}
}

func TestFaultsNameTheirLine(t *testing.T) {
	// The fault is on the line that is marked with a comment.
	for block, want := range map[string]string{
		"ruls a #":                                  `unknown word "ruls"`,
		"rules a\nrules b #":                        "given twice",
		"rules a b #":                               "report_only may follow",
		`rules "" #`:                                "empty argument",
		"rules a { #\nx\n}":                         "no block",
		"report_only #":                             "needs `rules`",
		"dialect sap #":                             "none of",
		"dialect ledgersmb #":                       "company",
		"company acme #":                            "ledgersmb",
		"base_path api #":                           "not a path",
		"users ldap #":                              "none of backend",
		"users passthrough\notp required #":         "passthrough",
		"group hr a #\nusers passthrough":           "passthrough",
		"group hr S\xf8ren #":                       "save the Caddyfile as UTF-8",
		"group hr ali\u200bce #":                    "invisible",
		"group hr alice, bob #":                     "comma",
		"group hr #":                                "its members",
		"session {\nidle soon #\n}":                 "a time",
		"session {\nlifetime 0s #\n}":               "a time",
		"session {\nidel 1m #\n}":                   "idle, lifetime",
		"lockout {\nexempt 192.0.2.0/33 #\n}":       "neither an IP address nor a network",
		"lockout {\nexempt ::ffff:192.0.2.1 #\n}":   "write it as IPv4",
		"lockout {\naccount 0 #\n}":                 "above zero",
		"otp required {\nenrol closed #\n}":         "`open` or `invited`",
		"passwords no #":                            "on or off",
		"allow_users @example.com #":                "write *@example.com",
		"allow_users alice, bob #":                  "comma",
		"users passthrough\nallow_groups a #":       "passthrough",
		"otp sometimes #":                           "required",
		"otp required {\nsmtp_oauth https://a #\n}": "needs `smtp`",
		"otp required {\nsmtp smtp://a #\n}":        "needs `from`",
		"oidc https://a.example {\nuser_claim #\n}": "one claim or more",
		"oidc https://a.example {\ngroups_claim groups roles #\n}": "`required` may follow",
		"oidc https://a.example #":                                 "client_id",
		"relay_user user.info.employeenumber #":                    "needs `relay`",
		"relay bearer\nrelay_user employeenumber #":                "such as user.info",
		"dialect moneyworks\nrelay bearer\nrelay_user user.name #": "only Maconomy",
		"dialect moneyworks\nrelay x-resetpassword #":              "only Maconomy",
		"relay basic #":                              "never relayed",
		"kerberos a\nrelay negotiate #":              "not by both",
		"users passthrough\nbackend_account a b #":   "users passthrough",
		"allow_paths /ok/**\nallow_paths analyzer #": "not a path pattern",
	} {
		text := "a.example {\npostern {\n" + block + "\n}\n}"
		before, _, _ := strings.Cut(text, "#")
		line := 1 + strings.Count(before, "\n")
		_, err := adapt(text)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "Caddyfile:"+strconv.Itoa(line)) {
			t.Errorf("%q: got %v, want %q at line %d", block, err, want, line)
		}
	}
}

func TestGlobalFaults(t *testing.T) {
	for line, want := range map[string]string{
		"store redis://a": "needs a `secret`", "secret marker-short": "32 characters", "previous_secret a": "needs a `secret`", "stor a": "unknown word",
	} {
		_, err := adapt("{\npostern {\n" + line + "\n}\n}")
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "Caddyfile:3") || strings.Contains(err.Error(), "marker") {
			t.Errorf("%q: got %v, want %q at line 3", line, err, want)
		}
	}
}
