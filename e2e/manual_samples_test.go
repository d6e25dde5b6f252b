package e2e

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/postern/internal/testenv/identity"
)

func TestManualSamplesLoad(t *testing.T) {
	t.Parallel()
	for _, page := range manualPages(t) {
		for _, block := range page.blocks {
			if block.language != "ini" && block.language != "caddyfile" {
				continue
			}
			t.Run(block.place, func(t *testing.T) {
				t.Parallel()
				if block.language == "ini" {
					checkRuleSample(t, page, block.text)
				} else {
					checkCaddyfileSample(t, block)
				}
			})
		}
	}
}

// checkRuleSample allows no warning either. A backend's page is checked for its own dialect.
func checkRuleSample(t *testing.T, page manualPage, rules string) {
	dir, dialect := t.TempDir(), "maconomy"
	if name, found := strings.CutPrefix(page.name, "docs/backends/"); found {
		dialect = strings.TrimSuffix(name, ".md")
	}
	// With a groups claim, any section of the rules may have members.
	site := "dialect " + dialect + "\nrules webaccess.ini\noidc https://login.example.com {\nclient_id postern\ngroups_claim groups\n}\n"
	if dialect == "ledgersmb" {
		site += "company acme\n"
	}
	write(t, filepath.Join(dir, "webaccess.ini"), rules)
	write(t, filepath.Join(dir, "Caddyfile"), inASite(site))
	if out, code := run(t, command(dir, "rules", "check", "webaccess.ini", "--strict", "--config", "Caddyfile"), ""); code != 0 {
		t.Error(out)
	}
}

func inASite(settings string) string {
	return "erp.example.com {\npostern {\n" + settings + "}\nreverse_proxy maconomy.internal:8080\n}\n"
}

var (
	siteOrGlobalBlock = regexp.MustCompile(`(?m)^(\S+\.example\.com )?\{$`)
	secretPlaceholder = regexp.MustCompile(`\{(env|file)\.[^}]+\}`)
	sampleFolder      = regexp.MustCompile(`/etc/postern|/var/log/postern|/home/you/postern`)
)

// checkCaddyfileSample takes a sample that has no site for lines of a site's postern block.
// Validating contacts none of the servers that a sample names.
func checkCaddyfileSample(t *testing.T, block codeBlock) {
	dir, text := t.TempDir(), block.text
	if siteOrGlobalBlock.MatchString(text) {
		formatted, _ := run(t, command(dir, "fmt", "-"), text) // or each reload would warn
		equal(t, "the sample, formatted", formatted, text)
	} else {
		text = inASite(text)
	}
	if strings.Contains(text, "/etc/postern/http.keytab") {
		text = strings.ReplaceAll(text, "/etc/postern/http.keytab", identity.KDC(t).Keytab)
	}
	text = secretPlaceholder.ReplaceAllStringFunc(text, func(placeholder string) string {
		return secret + notInAnchors.ReplaceAllString(placeholder, "")
	})
	write(t, filepath.Join(dir, "webaccess.ini"), "# no rules\n")
	write(t, filepath.Join(dir, "Caddyfile"), sampleFolder.ReplaceAllLiteralString(text, dir))
	out, code := run(t, command(dir, "validate"), "")
	if code != 0 {
		t.Error(out)
	}
	equal(t, "a warning", routeWarning.FindString(out), "")
}
