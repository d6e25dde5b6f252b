package caddymodule

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"example.com/postern/authn"
	"example.com/postern/internal/review"
	"example.com/postern/webaccess"
)

func sitesIn(t *testing.T, file, text string) ([]review.Site, error) {
	t.Helper()
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return readSites(file)
}

func TestReadSites(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("RULES", "./a.ini")
	const caddyfile = `
a.example {
	handle /api/* {
		route {
			postern {
				rules {env.RULES}
				group robots export
				otp required {
					except_groups robots
				}
				oidc https://id.example {
					client_id a
					client_secret {env.UNSET}
					groups_claim roles
				}
			}
		}
	}
}
b.example:8443 {
	postern {
		dialect moneyworks
		users passthrough
		rules {env.UNSET}
	}
}
c.example {
	respond postern
}`
	asJSON, err := adapt(caddyfile)
	if err != nil {
		t.Fatal(err)
	}
	for file, text := range map[string]string{"Caddyfile": caddyfile, "postern.conf": caddyfile, "config.json": string(asJSON)} {
		want := []review.Site{
			{
				Name: "a.example:443", ConfigFile: file, Rules: "a.ini", Dialect: "maconomy",
				Groups: map[string][]string{"robots": {"export"}}, ExceptGroups: []string{"robots"}, ClaimsGroups: true,
				Hosts: []string{"a.example"}, Ports: []string{"443"}, Paths: []string{"/api"},
				Roles: true, Providers: []authn.OIDCConfig{{Issuer: "https://id.example"}},
			},
			{
				Name: "b.example:8443", ConfigFile: file, Rules: "{env.UNSET}", Dialect: "moneyworks", Passthrough: true,
				Hosts: []string{"b.example"}, Ports: []string{"8443"}, Paths: []string{"/"},
			},
		}
		if got, err := sitesIn(t, file, text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v (%v), want %+v", file, got, err, want)
		}
	}
}

func TestReadSitesFromABadFile(t *testing.T) {
	t.Chdir(t.TempDir())
	for file, tt := range map[string]struct{ text, want string }{
		"Caddyfile":  {"a.example {\npostern {\nruls a\n}\n}", "Caddyfile:3"},
		"short.json": {`{"apps":`, "end of JSON"},
		"sap.json":   {`{"apps":{"http":{"servers":{"a":null,"b":{"routes":[{"handle":[{"handler":"postern","dialect":"sap"}]}]}}}}}`, `"sap" is none of`},
	} {
		if _, err := sitesIn(t, file, tt.text); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%s: got %v, want %q", file, err, tt.want)
		}
	}
}

// A dialect that the review does not know would go without its warnings.
func TestEveryDialectIsReviewed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.ini")
	if err := os.WriteFile(path, []byte("write.exclude = maconomy:jobs ro:job"), 0o600); err != nil {
		t.Fatal(err)
	}
	source, err := webaccess.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	for dialect := range dialects {
		if got := review.Warnings(source, []review.Site{{Dialect: dialect}}); !strings.Contains(got.Error(), "another dialect's namespace") {
			t.Errorf("%s: got %v", dialect, got)
		}
	}
}
