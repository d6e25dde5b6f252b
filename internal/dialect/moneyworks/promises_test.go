package moneyworks_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/dialect/dialecttest"
	"example.com/postern/internal/dialect/moneyworks"
	"example.com/postern/internal/dialect/moneyworks/moneyworkstest"
)

const (
	acme   = "/REST/Acme.moneyworks"
	nested = "/REST/Sales%2fNorth%20West%2fAcme.moneyworks"
	asForm = "Content-Type: application/x-www-form-urlencoded"

	rules = `
filter.exclude = moneyworks:login
data.exclude = moneyworks:login moneyworks:job
write.exclude = moneyworks:account
field.exclude = moneyworks:name/record.bankaccountnumber moneyworks:product/record.costprice moneyworks:detail/record.costprice
`
)

var (
	ask   = dialecttest.Ask
	alice = dialecttest.Basic("alice", "Document:alice-password")
)

// newSite fills in what the options leave out: the dialect, and the sample server.
func newSite(t testing.TB, o dialecttest.Options) *dialecttest.Site {
	if o.Dialect == nil {
		o.Dialect = moneyworks.New(moneyworks.DefaultBasePath)
	}
	if o.Backend == nil {
		o.Backend = &moneyworkstest.Server{}
	}
	return dialecttest.New(t, o)
}

// exporting returns the export of a table as XML, with one more parameter.
func exporting(table, name, value string) dialecttest.Request {
	query := url.Values{"table": {table}, "format": {"xml"}}
	query.Set(name, value)
	return ask("GET "+acme+"/export?"+query.Encode(), "")
}

// expect sends a request as alice. With no reason, it must reach the backend and succeed;
// with one, it must be refused for that, and reach nobody.
func expect(t *testing.T, site *dialecttest.Site, request dialecttest.Request, reason string) dialecttest.Reply {
	t.Helper()
	reply, sent := site.Do(request.With(alice)), site.Forwarded()
	passed := reply.Status == http.StatusOK && len(sent) == 1 && sent[0].Body == request.Body
	if reply.Reason() != reason || reason == "" && !passed || reason != "" && len(sent) > 0 {
		t.Errorf("%.300s: got %d %q with %d forwarded, want %q\n%.300s",
			dialect.Unescape(request.String()), reply.Status, reply.Reason(), len(sent), reason, reply.Body)
	}
	return reply
}

func TestPromises(t *testing.T) {
	dialecttest.Suite{
		Dialect: func() dialect.Dialect { return moneyworks.New(moneyworks.DefaultBasePath) },
		Backend: func() http.Handler { return &moneyworkstest.Server{} },
		User:    "alice", Password: "alice-password",
		Rules:   rules,
		Secrets: []string{"BANK-SECRET", "COST-SECRET", "LINE-SECRET"},
		Reads: []dialecttest.Request{
			ask("GET "+acme+"/export/table=name&format=xml", ""),
			ask("GET "+nested+"/export?table=Product&format=xml-terse", ""),
			ask("GET "+acme+"/export/table=transaction&format=xml-verbose", ""),
			ask("GET "+acme+"/export?table=detail&format=xml", ""),
		},
		Probes: []dialecttest.Request{
			exporting("name", "search", `BankAccountNumber="1@"`),
			exporting("product", "sort", "CostPrice"),
			exporting("transaction", "format", "[Lookup(NameCode, `Name.BankAccountNumber`)]"),
			ask("POST "+acme+"/import", `<table name="Product"><product><costprice>1</costprice></product></table>`),
		},
		Closed: []dialecttest.Request{
			ask("GET "+acme+"/export/table=login&format=xml", ""),
			ask("GET "+nested+"/export?TABLE=%4cOGIN", ""),
			exporting("name", "search", "[Login][Name]"),
			ask("POST "+acme+"/import", `<table name="Login"/>`),
		},
		Unknown: []dialecttest.Request{
			ask("GET "+acme+"/evaluate/expr=Today()", ""), ask("GET /elsewhere", ""),
			ask("GET "+acme+"/export/table=name", ""), ask("POST "+acme+"/import", "<table"),
		},
		Counted: []dialecttest.Counted{
			{Records: 2, Request: exporting("name", "format", "xml")},
			{Records: 3, Request: exporting("transaction", "format", "xml-verbose")},
			{Records: 1, Request: ask("GET "+acme+"/export/table=account", "")},
			{Records: 2, Request: exporting("name", "format", "[Code]\r\n[State]\r\n")},
			{Records: 2, Request: exporting("name", "format", "[Code];[State];")},
		},
		Untouched: []dialecttest.Request{
			ask("GET "+nested+"/export/table=account&search=Code%3d%224000%22&format=xml-verbose", ""),
			ask("GET "+acme+"/export/table=account", ""),
			ask("GET "+acme+"/export?table=name&format=[Code],[Name]%0a", ""),
			ask("POST "+acme+"/import/return_seq=true", "<table name='Name'>\n<name><code>OAK</code></name></table>\n", asForm),
			ask("POST "+acme+"/post/seqnum=7", ""),
			ask("PUT "+acme+"/image/product=BOLT", "\x89PNG", "Content-Type: image/png"),
			ask("GET "+acme+"/list/folder=forms", ""),
			ask("GET /REST/server/version", ""),
		},
		ToleratedTypes: []string{"", "text/html"},
		Traffic:        traffic,
		Vocabulary: dialecttest.Vocabulary{
			Containers: []string{"moneyworks:name", "moneyworks:product", "moneyworks:transaction", "moneyworks:detail", "moneyworks:account"},
			Panes:      []string{"record"},
			Fields:     strings.Fields("code name bankaccountnumber state sellprice costprice sequencenumber ourref namecode gross stockcode description"),
			Actions:    []string{"post", "other"},
		},
		IsError: func(reply dialecttest.Reply) bool {
			return strings.HasPrefix(reply.Header.Get("Content-Type"), "text/plain") && strings.HasPrefix(reply.Body, "[ERROR] ")
		},
	}.Run(t)
}

func traffic(func(dialecttest.Request) dialecttest.Reply) []dialecttest.Request {
	const table, export = "«name|product|transaction|detail|account»", "GET " + acme + "/export?table="
	return []dialecttest.Request{
		ask(export+table, ""),
		ask(export+table+"&format=«xml|xml-verbose»", ""),
		ask(export+table+"&format=xml-terse", ""),
		ask(export+"transaction&format=xml", ""),
		ask(export+"«name|product|jobs|job»&format=xml&«sort=FIELD|limit=1|output=file»", ""),
		ask(export+table+"&«format|Format»=[FIELD],[FIELD]", ""),
		ask(export+table+"&format=xml&search=«FIELD=1|period=CurrentPeriod()|Product.FIELD|Lookup(1,`Name.FIELD`)»", ""),
		ask(export+"transaction&format=xml&search=[«Name|Product»:FIELD=1][Transaction]", ""),
		ask("POST "+acme+"/import«|?post=true|?create_names=true»", "<table name='transaction'><transaction><FIELD/>«|<subfile name='detail'><detail><FIELD/></detail></subfile>»</transaction></table>", asForm),
		ask("POST "+acme+"/import", "<table name='name'><name>«<code calculated='true'>FIELD</code>|<state/>|<»</name></table>", asForm),
		updating("name", "<code>ASH</code><state>«NORTH|WEST»</state>«|<name>Ash &amp; Elm</name>|<FIELD/>»"),
		updating("transaction", "<FIELD/>"),
		updating("product", "<code>BOLT</code><sellprice>«10|»</sellprice>«|<costprice/>»"),
		ask("POST "+acme+"/import", "<table name='transaction'><transaction><ourref>***</ourref><namecode>***</namecode><gross>***</gross>«|<name>***</name>|<»</transaction></table>", asForm),
		ask("POST "+acme+"/post/seqnum=7", ""),
		ask("«GET|PUT» "+acme+"/image/«product=BOLT|key=1|other=1»", ""),
		ask("POST "+acme+"/import", "<table name='transaction'><transaction><ourref>***</ourref><FIELD>***</FIELD></transaction></table>", asForm),
	}
}
