package moneyworks_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/dialect/dialecttest"
	"example.com/postern/internal/dialect/moneyworks"
	"example.com/postern/internal/dialect/moneyworks/moneyworkstest"
)

const (
	maskBank = "field.mask = moneyworks:name/record.bankaccountnumber\n"
	ashBank  = "<bankaccountnumber>*********ET-1</bankaccountnumber>"
)

func importOf(table string, records ...string) string {
	return fmt.Sprintf(`<table name="%s" update="true"><%[1]s>%s</%[1]s></table>`, table, strings.Join(records, "</"+table+"><"+table+">"))
}

func updating(table string, records ...string) dialecttest.Request {
	return ask("POST "+acme+"/import", importOf(table, records...), asForm)
}

func TestProtection(t *testing.T) {
	const ash, birch = "<code>ASH</code>", "<code>birch</code>"
	dialecttest.Protection{
		Dialect: func() dialect.Dialect { return moneyworks.New(moneyworks.DefaultBasePath) },
		Backend: func() http.Handler { return &moneyworkstest.Server{} },
		User:    "alice", Password: "alice-password",
		Rules: "field.mask = */*.bankaccountnumber moneyworks:detail/record.costprice moneyworks:detail/record.gross\n" +
			"field.readonly = moneyworks:name/record.name moneyworks:product/record.sellprice moneyworks:product/record.code",
		Masks: map[string]string{"BANK-SECRET-1": ashBank, "LINE-SECRET-2": "<detail.costprice>*********ET-2<", "11.50": "<detail.gross></detail.gross>"},
		Reads: []dialecttest.Request{exporting("name", "limit", "9"), exporting("transaction", "format", "xml-verbose")},
		Searches: []dialecttest.Request{
			exporting("name", "search", `BankAccountNumber="1@"`), exporting("name", "format", "[BankAccountNumber]"),
			updating("name", ash+`<comment calculated="true">BankAccountNumber</comment>`),
		},
		Returns: []dialecttest.Return{
			{
				Request: updating("name", ash+"<name>Ash &#38; Elm</name>"+ashBank+"<state >WEST</state>", birch+"<name>Birch Café</name>"),
				Arrives: importOf("name", ash+"<state >WEST</state>", birch),
			},
			{Request: updating("name", "<code>NEW</code><bankaccountnumber/>"), Arrives: importOf("name", "<code>NEW</code>")},
			{Request: updating("product", "<code>BOLT</code><sellprice>10</sellprice>"), Arrives: importOf("product", "<code>BOLT</code>")},
		},
		Changes: []dialecttest.Request{
			updating("name", ash+"<name>Oak</name>"), updating("name", ash+"<bankaccountnumber/>"),
			updating("name", birch+ashBank), updating("name", "<code>NEW</code>"+ashBank), updating("name", "<code>A@</code>"+ashBank),
			updating("name", ash+ashBank+"<Name.BankAccountNumber>1</Name.BankAccountNumber>"),
			updating("name", ash+`<name calculated="true">"Ash &amp; Elm"</name>`),
			ask("POST "+acme+"/import", `<table name="name"><name name="Oak">`+ash+`<name>Ash &amp; Elm</name></name></table>`),
			updating("product", "<code>SCREW</code>"),
			ask("POST "+acme+"/import", `<table name="transaction"><transaction><subfile name="detail"><detail><detail.gross/></detail></subfile></transaction></table>`),
		},
		Guesses: []dialecttest.Guess{
			{Request: updating("name", ash+"<bankaccountnumber>GUESS</bankaccountnumber>"), Right: "BANK-SECRET-1", Wrong: "BANK-XECRET-1"},
		},
	}.Run(t)
}

func TestWhatCouldGetRoundAProtectedFieldIsRefused(t *testing.T) {
	site := newSite(t, dialecttest.Options{Rules: "field.readonly = moneyworks:detail/record.gross moneyworks:name/record.state"})
	expect(t, site, updating("transaction", "<ourref>1</ourref>"), "unfilterable_request")
	expect(t, site, ask("POST "+acme+"/import", `<table name="transaction"><transaction><ourref>1</ourref></transaction></table>`), "")
	expect(t, site, exporting("name", "search", "Script:Run()"), "unfilterable_request")
	expect(t, site, exporting("name", "search", `State="NORTH"`), "")
	expect(t, site, ask("GET "+acme+"/export?table=name", ""), "")

	var many []string
	for i := range 2001 {
		many = append(many, fmt.Sprintf("<code>C%d</code><state/>", i))
	}
	expect(t, site, updating("name", many...), "body_too_large")

	expect(t, newSite(t, dialecttest.Options{Rules: maskBank}), ask("GET "+acme+"/export?table=name", ""), "unfilterable_request")
}

func TestAnImportShowsNothingToWhoCannotExport(t *testing.T) {
	site := newSite(t, dialecttest.Options{Rules: maskBank + "field.readonly = */*.state\nfilter.exclude = moneyworks:name"})
	expect(t, site, updating("name", "<code>ASH</code><state>NORTH</state>"), "field_readonly")
	expect(t, site, updating("name", "<code>ASH</code>"+ashBank), "field_readonly")
}

func TestANumbersMaskFromOneGroupIsNotStoredByAnother(t *testing.T) {
	options := dialecttest.Options{Rules: "[group list]\nfield.mask = */*.costprice\n[group edit]\nfilter.exclude = *\n"}
	options.SignIn.Groups = map[string][]string{"list": {"alice"}, "edit": {"alice"}}
	site := newSite(t, options)
	for field, reason := range map[string]string{
		"<detail.costprice></detail.costprice>": "field_readonly", "<costprice/>": "field_readonly",
		"<costprice>1</costprice>": "", `<costprice work-it-out="true"/>`: "", "<description/>": "",
	} {
		line := `<subfile name="detail"><detail>` + field + `</detail></subfile>`
		expect(t, site, ask("POST "+acme+"/import", `<table name="transaction" seqnum="5"><transaction>`+line+`</transaction></table>`), reason)
		expect(t, site, ask("POST "+acme+"/import", `<table name="transaction"><transaction>`+line+`</transaction></table>`), "")
	}
}

func TestAnUpdateReplacesNoProtectedRows(t *testing.T) {
	const build, contacts = `<subfile name="Build"><build><partcode>A</partcode></build></subfile>`, `<subfile name="Contacts"/>`
	site := newSite(t, dialecttest.Options{Rules: "field.readonly = moneyworks:build/record.qty\nfield.mask = moneyworks:contacts/record.mobile"})
	expect(t, site, updating("product", "<code>BOLT</code>"+build), "unfilterable_request")
	expect(t, site, updating("name", "<code>ASH</code>"+contacts), "unfilterable_request")
	adding := `<table name="product"><product><code>NEW</code>` + build + `</product></table>`
	expect(t, site, ask("POST "+acme+"/import?update=true", adding), "unfilterable_request")
	expect(t, site, ask("POST "+acme+"/import", "<import>"+importOf("name", "<code>ASH</code>")+adding+"</import>"), "")
	expect(t, site, updating("product", "<code>BOLT</code>"), "")
	expect(t, newSite(t, dialecttest.Options{Rules: maskBank}), updating("name", "<code>ASH</code>"+contacts), "")
}

func TestARefusalSaysWhichRecordsHaveAPresentValue(t *testing.T) {
	site := newSite(t, dialecttest.Options{Rules: "field.readonly = */*.state"})
	for _, code := range []string{"ASH", "NEW", "A&amp;B"} {
		reply := expect(t, site, updating("name", "<code>"+code+"</code><state>MOON</state>"), "field_readonly")
		if !strings.Contains(reply.Body, "in a record that exists") || !strings.Contains(reply.Body, "Leave it out.") {
			t.Errorf("%s: got %s", code, reply.Body)
		}
	}
}

func TestARuleThatIsOnlyReportedRefusesNoKey(t *testing.T) {
	const scope = "[scope s]\nfilter.include = *\ndata.include = *\nwrite.include = *\nfield.readonly = */*.state\n"
	for _, reported := range []string{"filter.exclude = *", "field.exclude = */*.code", "field.mask = */*.state", "field.exclude = */*.state"} {
		site := newSite(t, dialecttest.Options{Rules: reported + "\n" + scope, Scope: "s", ReportOnly: true})
		expect(t, site, updating("name", "<code>ASH</code><state>WEST</state>"), "field_readonly")
		site.Do(updating("name", "<code>ASH</code><state>NORTH</state>").With(alice))
		if sent := site.Forwarded(); len(sent) != 1 || sent[0].Body != importOf("name", "<code>ASH</code>") {
			t.Errorf("%s: the backend got %v", reported, sent)
		}
		if entries := site.Entries(); entries[len(entries)-1].Verdict != "would_refuse" {
			t.Errorf("%s: the verdict is %s", reported, entries[len(entries)-1].Verdict)
		}
	}
}
