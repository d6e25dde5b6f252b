package audience

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/postern/internal/apikey"
	"example.com/postern/internal/review"
	"example.com/postern/webaccess"
)

const rules = `service.exclude = environment
field.exclude = maconomy:employees/*.salary
[group hr]
field.exclude =
[group support]
field.exclude =
field.mask = maconomy:employees/*.salary
[group closed]
field.exclude =
data.exclude = maconomy:employees
[scope staff]
data.include = maconomy:employees
[scope jobs]
data.include = maconomy:jobs`

func openRules(t *testing.T, text string) *webaccess.Source {
	t.Helper()
	file := filepath.Join(t.TempDir(), "a.ini")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	source, err := webaccess.Open(file)
	if err != nil {
		t.Fatal(err)
	}
	return source
}

func TestWho(t *testing.T) {
	source := openRules(t, rules)
	now := time.Now()
	var keys []apikey.Listing
	for _, key := range []apikey.Key{
		{Name: "hr", Scope: "staff", Groups: []string{"hr"}, Site: "erp.example.com"}, {Name: "plain", Scope: "staff"},
		{Name: "listed", Scope: "staff"},
		{Name: "jobs", Scope: "jobs", Groups: []string{"hr"}}, {Name: "lost", Scope: "none", Groups: []string{"hr"}},
		{Name: "revoked", Scope: "staff", Groups: []string{"hr"}, Revoked: now}, {Name: "expired", Scope: "staff", Groups: []string{"hr"}, Expires: now},
		{Name: "elsewhere", Scope: "staff", Groups: []string{"hr"}, Site: "erp.example.org"},
	} {
		if key.Expires.IsZero() {
			key.Expires = now.Add(time.Hour)
		}
		keys = append(keys, apikey.Listing{Key: key})
	}
	const salary, name = "maconomy:employees/card.salary", "maconomy:employees/card.name1"
	for title, test := range map[string]struct {
		field         string
		site          review.Site
		want, unknown string
	}{
		"a hidden field": {salary, review.Site{}, "ann allowed, bea masked, key:hr allowed, key:listed masked", ""},
		"an open one":    {name, review.Site{}, "others allowed, ann allowed, bea allowed, key:hr allowed, key:plain allowed, key:listed allowed", ""},
		"a provider":     {salary, review.Site{ClaimsGroups: true}, "hr allowed, support masked, ann allowed, bea masked, key:hr allowed, key:listed masked", "only it knows whom"},
		"lists of who may sign in": {
			name, review.Site{AllowGroups: []string{"support"}, AllowUsers: []string{"dan", "key:p*"}}, "bea allowed, dan allowed, key:plain allowed, key:listed allowed", "",
		},
		"namesakes, of whom those of a restricted member are turned away": {
			name, review.Site{LocalUsers: true, AllowUsers: []string{"cy@corp", "dan@corp"}}, "dan@corp allowed", "",
		},
		"a wildcard among them": {name, review.Site{AllowUsers: []string{"*@corp"}}, "others allowed", "who matches *@corp"},
		"report_only": {
			salary, review.Site{ReportOnly: true},
			strings.ReplaceAll("others !, ann allowed, bea !, cy !, key:hr allowed, key:plain !, key:listed !", "!", string(Unenforced)), "everybody who can sign in can",
		},
	} {
		site := test.site
		site.Hosts = []string{"*.example.com"}
		site.Groups = map[string][]string{"hr": {"Ann"}, "support": {"bea", "key:listed"}, "closed": {"cy", "ANN"}}
		var got []string
		for _, grant := range (Question{webaccess.Field, test.field}).Who(source, "", site, KeysAt(site, source, keys, now)) {
			if grant.Kind == Others {
				grant.Name = string(Others)
			}
			got = append(got, fmt.Sprint(grant.Name, " ", grant.Access))
		}
		if strings.Join(got, ", ") != test.want {
			t.Errorf("%s: got %q, want %s", title, got, test.want)
		}
		if unknown := strings.Join(Unknowns(site), " "); !strings.Contains(unknown, test.unknown) || (unknown == "") != (test.unknown == "") {
			t.Errorf("%s: unknown is %q", title, unknown)
		}
	}
}

func TestWhoGetsTheirOwnRecord(t *testing.T) {
	source := openRules(t, `data.exclude = maconomy:employees
[group hr]
data.exclude =
[group masked]
field.mask = */*.salary
[group hidden]
field.exclude = */*.salary
[scope own]
service.include = environment`)
	site := review.Site{Groups: map[string][]string{"hr": {"ann"}, "masked": {"bea"}, "hidden": {"cy"}}}
	for reportOnly, want := range map[bool][]Access{
		false: {OwnRecord, Allowed, OwnRecordMasked, OwnRecord},
		true:  {Unenforced, Allowed, Unenforced, Unenforced, OwnRecord},
	} {
		site.ReportOnly = reportOnly
		var got []Access
		for _, grant := range (Question{webaccess.Field, "maconomy:employees/card.salary"}).Who(source, "", site, []Caller{{Kind: Key, Scope: "own"}}) {
			got = append(got, grant.Access)
		}
		if !slices.Equal(got, want) {
			t.Errorf("with report_only %v: got %q, want %q", reportOnly, got, want)
		}
	}
}
