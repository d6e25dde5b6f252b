package moneyworks_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"example.com/postern/internal/dialect/dialecttest"
	"example.com/postern/internal/dialect/moneyworks"
)

// A server that misses a custom format sends every field, as text that nothing can filter.
func TestACustomFormatCannotBeMissed(t *testing.T) {
	site := newSite(t, dialecttest.Options{Rules: rules})
	for params, reason := range map[string]string{
		"?table=name&FORMAT=[Code]":                    unjudged,
		"/table=name&Format=[Code]":                    unjudged,
		"?table=name&%66ormat=[Code]":                  unjudged,
		"?table=name&format=%00[Code]":                 badQuery,
		"?table=name&search=`%00`&format=[Code]":       badQuery,
		"?table=account&Format=[Code]":                 "",
		"?table=name&search=Flags=%234f&format=[Code]": "",
	} {
		if reply := expect(t, site, ask("GET "+acme+"/export"+params, ""), reason); strings.Contains(reply.Body, "SECRET") {
			t.Errorf("%s: got %s", params, reply.Body)
		}
	}
}

func TestNothingEndsTheQueryEarly(t *testing.T) {
	const sent, want = "search=a = #4f&format=[Code]", "search=a%20=%20%234f&format=[Code]"
	for _, u := range []*url.URL{
		{Path: acme + "/export", RawQuery: sent},
		{Path: acme + "/export/" + sent + `\n`, RawPath: acme + "/export/" + sent + `\n`},
	} {
		call, err := moneyworks.New("/REST").Classify(&http.Request{Method: http.MethodGet, URL: u})
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.TrimSuffix(call.Target().Query, `\n`); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestAPlusIsJudgedAsASpaceAndAsItself(t *testing.T) {
	site := newSite(t, dialecttest.Options{Rules: "field.exclude = moneyworks:detail/record.date"})
	for params, reason := range map[string]string{
		"format=xml&sort=Date+(0)":                                   hidden,
		"format=xml&sort=Lookup(1,+`Product.Code`)+Date%20+%0A%280)": hidden,
		"format=[Date+(0)]":                                          hidden,
		"format=xml&search=TransDate+>+Date(1,+1,+2024)":             "",
		"format=[Lookup(StockCode,+`Product.Code`)]":                 "",
	} {
		expect(t, site, ask("GET "+acme+"/export/table=detail&"+params, ""), reason)
	}
}

func BenchmarkLargeImports(b *testing.B) {
	const size = 8<<20 - 8<<10
	fill := func(piece func(i int) string) string {
		var text strings.Builder
		for i := 0; text.Len() < size; i++ {
			text.WriteString(piece(i))
		}
		return text.String()
	}
	repeat := func(piece string) string { return fill(func(int) string { return piece }) }
	var params strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&params, "p%d&", i)
	}
	for name, request := range map[string]dialecttest.Request{
		"fields":     importing("name", repeat("<code/>")),
		"names":      importing("name", fill(func(i int) string { return fmt.Sprintf("<f%x/>", i) })),
		"formulas":   importing("name", repeat("<a calculated=''>"+strings.Repeat("a+", 1500)+"</a>")),
		"joins":      importing("name", repeat("<a calculated=''>[job][product][account][ledger]</a>")),
		"parameters": ask("POST "+acme+"/import?"+params.String(), "<import>"+repeat("<table name='name'/>")+"</import>"),
	} {
		b.Run(name, func(b *testing.B) {
			site := answering(b, http.StatusOK, "text/plain", new(string))
			for b.Loop() {
				site.Do(request)
				site.Forwarded()
			}
		})
	}
}
