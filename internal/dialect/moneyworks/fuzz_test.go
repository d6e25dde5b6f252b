package moneyworks_test

import (
	"encoding/xml"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"example.com/postern/internal/dialect/dialecttest"
)

// fuzzSite is one whose backend takes anything. Its function returns what got there.
func fuzzSite(f *testing.F) func(dialecttest.Request) []dialecttest.Request {
	site := answering(f, 200, "text/plain", new(string))
	return func(request dialecttest.Request) []dialecttest.Request {
		site.Do(request)
		site.Entries()
		return site.Forwarded()
	}
}

func FuzzFormula(f *testing.F) {
	for _, c := range formulas {
		f.Add(c.text)
	}
	// The server's reading, as its manual gives it: a backslash escapes a quote.
	texts := regexp.MustCompile("(?s)\"(\\\\.|[^\"\\\\])*\"|`(\\\\.|[^`\\\\])*`|'[^']*'")
	forbidden := regexp.MustCompile(`(?i)(^|[^\w.])(name\.bankaccountnumber\b|login\.|val\s*\()`)
	send := fuzzSite(f)
	f.Fuzz(func(t *testing.T, text string) {
		if forbidden.MatchString(texts.ReplaceAllString(text, `""`)) {
			if len(send(exporting("name", "search", text))) > 0 {
				t.Errorf("the search %q passed", text)
			}
		}
		send(exporting("name", "sort", text))
		if len(send(exporting("name", "format", text+"[BankAccountNumber]"))) > 0 {
			t.Errorf("a hidden field passed after %q", text)
		}
	})
}

func FuzzURL(f *testing.F) {
	f.Add("Acme.moneyworks/export/table=name&format=xml")
	f.Add("a%2fb/export?table=login&table=name")
	f.Add("a:b@c/list/../export/table=login")
	closedTable := regexp.MustCompile(`(?i)^/REST/[^/]*/export[/?](.*&)?table=login(&|$)`)
	send := fuzzSite(f)
	f.Fuzz(func(t *testing.T, rest string) {
		target := "/REST/alice:marker-password@" + rest
		if _, err := url.ParseRequestURI(target); err != nil || strings.ContainsAny(rest, " ") || strings.Contains(rest, "marker") {
			return
		}
		for _, sent := range send(ask("GET "+target, "")) {
			if strings.Contains(sent.Target, "marker") || closedTable.MatchString(sent.Target) {
				t.Errorf("%q arrived as %q", target, sent.Target)
			}
		}
	})
}

func FuzzCredentials(f *testing.F) {
	f.Add(value(alice), value(folder))
	f.Add(value(folder)+", Basic YTpi", "")
	site := newSite(f, dialecttest.Options{})
	f.Fuzz(func(t *testing.T, first, second string) {
		site.Do(ask("GET "+acme+accounts, "", "Authorization: "+first, "Authorization: "+second))
		site.Calls()
		entries := site.Entries()
		if user := entries[len(entries)-1].User; len(site.Forwarded()) > 0 && user != "alice" {
			t.Errorf("%q and %q signed in as %q", first, second, user)
		}
	})
}

func FuzzImport(f *testing.F) {
	f.Add("<table name='name'><name><code calculated='true'>Left(Name, 3)</code></name></table>")
	f.Add("<import><table name='product'><product><costprice>1</costprice></product></table></import>")
	send := fuzzSite(f)
	f.Fuzz(func(t *testing.T, body string) {
		if len(send(ask("POST "+acme+"/import", body))) == 0 {
			return
		}
		decoder := xml.NewDecoder(strings.NewReader(body))
		for token, err := decoder.Token(); err == nil; token, err = decoder.Token() {
			if e, ok := token.(xml.StartElement); ok && strings.EqualFold(e.Name.Local, "costprice") {
				t.Errorf("%q passed", body)
			}
		}
	})
}
