package maconomy_test

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/json"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/audit/audittest"
	"example.com/postern/internal/dialect/dialecttest"
)

const (
	protecting = "field.mask = */*.bankaccount */*.salary */*.projectmanagernumber\n" +
		"field.readonly = */*.department */*.real1 */*.amount1 */*.string1 */*.boolean1 */*.costprice\n"
	ada      = v1 + "/employees/data;employeenumber=101"
	adasMask = "***********-001"
	wantXML  = "Accept: application/xml"
)

func TestMasksChangeNoOtherByte(t *testing.T) {
	c := newClient(t, dialecttest.Options{Rules: protecting})
	values := regexp.MustCompile(`BANK-SECRET|"salary":\d+| salary="[\d.]+"`)
	masks := map[byte]string{'B': "***********", '"': `"salary":null`, ' ': ` salary=""`}
	for _, format := range []string{"Accept: application/json", wantXML} {
		for _, line := range []string{"GET " + ada, "GET " + v2 + "/employees/filter?limit=9", "POST " + v1 + "/employees/data/card/init"} {
			bare := c.bare.do(line, "", format).Body
			want := values.ReplaceAllStringFunc(bare, func(value string) string { return masks[value[0]] })
			if got := c.do(line, "", format).Body; got != want || got == bare {
				t.Errorf("%s, %s: got\n%.900s\nwant\n%.900s", line, format, got, want)
			}
		}
	}
}

func TestMasksHoldEverywhere(t *testing.T) {
	c := newClient(t, dialecttest.Options{Rules: protecting})
	instance := c.instance("employees")
	for _, format := range []string{"Accept: application/json", wantXML} {
		for _, reply := range []answer{
			c.do("POST "+instance+"/data;employeenumber=101", "", format, "Maconomy-Response-Type: patch"),
			c.update(`{"data":{"name1":"Ada"}}`, format),
			c.do("POST "+v2+"/jobs/search/card;foreignkey=projectmanagernumber_employee", "", format),
			c.do("GET /environment/demo?variables=user.employeeinfo", "", format),
		} {
			reply.is(200, "").has("***********-0").lacks("BANK-SECRET", "73100017", "731000.17", "*0017", "*0.17")
		}
		c.do("GET "+v1+"/jobs/data;jobnumber=1001", "", format).has("************ET-1").lacks("MANAGER-SECRET")
		c.do("GET "+instance+"/fields", "", format).has(`"bankaccount"`)
	}
	c.do("GET /environment/demo?variables=user.employeeinfo", "").has(`"salary":{"amount":{"value":null}}`)
	c.do("GET "+v1+"/jobs/specification", "").has(`"name":"projectmanagernumber","title":"projectmanagernumber","type":"string","key":false,"create":false,"update":false`,
		`"title":"costprice","type":"amount","key":false,"create":false,"update":false`, `"title":"jobname","type":"string","key":false,"create":true,"update":true`)
	c.do("GET "+v1+"/jobs/specification", "", wantXML).has(`title="projectmanagernumber" type="string" key="false" create="false" update="false"`,
		`title="costprice" type="amount" key="false" create="false" update="false"`, `title="jobname" type="string" key="false" create="true" update="true"`)

	for _, query := range []string{"restriction=bankaccount+like+'B*'", "orderby=salary"} {
		c.do("GET "+v1+"/employees/filter?"+query, "").is(403, "field_hidden").has("is masked")
	}
	c.do("GET "+v1+"/employees/data;bankaccount=1", "").is(403, "field_hidden")
	c.do("GET "+v1+"/employees/filter?restriction=department='Sales'&orderby=department", "").is(200, "")
}

func TestMasksInOtherShapesOfXML(t *testing.T) {
	s := newStub(t, dialecttest.Options{Rules: "field.mask = */*.bank */*.name */*.pay"})
	s.specification = `{"panes":{"filter":{"fields":{"bank":{"type":"string"},"name":{"type":"string"},"pay":{"type":"amount"}}}}}`
	for sent, want := range map[string]string{
		`<Data name="SECRET-1234" pay="123456.78"/>`:                              `<Data name="*******1234" pay=""/>`,
		`<Data><bank>SECRET&amp;1234</bank><pay>123456.78</pay></Data>`:           `<Data><bank>*******1234</bank><pay></pay></Data>`,
		`<Data><name><![CDATA[SECRET>1234]]></name></Data>`:                       `<Data><name>*******1234</name></Data>`,
		`<Row><Field name="bank" value="SECRET-1234" old="SECRET"/></Row>`:        `<Row><Field name="bank" value="*******1234"/></Row>`,
		`<Data><bank><Part>SECRET</Part></bank><bank><!--SECRET--></bank></Data>`: `<Data></Data>`,
		`<Row><Field><Name>bank</Name><Value>SECRET</Value></Field></Row>`:        `<Row></Row>`,
		`<Focus fieldName="bank" paneName="filter"/>`:                             `<Focus fieldName="bank" paneName="filter"/>`,
	} {
		s.reply = "<R>" + sent + "</R>"
		if got := s.do("GET e/filter", "").Body; got != "<R>"+want+"</R>" {
			t.Errorf("%s: got %s", sent, got)
		}
	}
	s.reply = `<Instance><Data bank="SECRET-1234"/><Other bank="SECRET-1234"/></Instance>`
	if got := s.do("POST "+v2+"/e/instances", "").Body; strings.Contains(got, "SECRET") || !strings.Contains(got, "1234") {
		t.Errorf("an instance: got %s", got)
	}
}

func TestAWholeRecordCanBeSentBack(t *testing.T) {
	for name, format := range map[string]string{"JSON": "Accept: application/json", "XML": wantXML} {
		t.Run(name, func(t *testing.T) {
			c := newClient(t, dialecttest.Options{Rules: protecting})
			c.update(strings.Replace(c.do("GET "+ada, "", format).record(), "Ada Example", "Ada First", 1)).is(200, "").has("Ada First", adasMask)

			instance := c.instance("employees")
			record := c.do("POST "+instance+"/data;employeenumber=101", "", format).record()
			c.do("POST "+instance+"/data/panes/card/0", strings.Replace(record, "Ada First", "Ada Second", 1), c.bare.do("GET "+ada, "").tagHeader()).is(200, "")
			c.bare.do("GET "+ada, "").has("Ada Second", `"BANK-SECRET-001"`, `"salary":73100017`, `"real1":0.010000000000000002`).lacks("**")

			// Creates, from each kind of template.
			template := c.do("POST "+v1+"/employees/data/card/init", "", format).record()
			c.do("POST "+v1+"/employees/data/card", template).is(200, "")
			c.do("POST "+v1+"/employees/data/card/init", template).is(200, "")
			c.do("POST "+instance+"/data/panes/card/inits/7", template).is(200, "")
			c.do("POST "+instance+"/data/panes/card", template).is(200, "")
			copied := strings.Replace(record, "101", "999", 1)
			c.do("POST "+v1+"/employees/data/card", copied).is(403, "field_readonly")
			c.do("POST "+instance+"/data/panes/card/inits/7", copied).is(403, "field_readonly")

			// A search may have the record that is being edited.
			job := c.do("GET "+v1+"/jobs/data;jobnumber=1001", "", format).record()
			c.do("POST "+v2+"/jobs/search/card;foreignkey=projectmanagernumber_employee", job).is(200, "")
		})
	}
}

func TestWhatIsAChange(t *testing.T) {
	c := newClient(t, dialecttest.Options{Rules: protecting})
	for _, body := range []string{
		`{"data":{"Department":"S\u0061les","real1":1.0000000000000002e-2,"amount1":-5795.0,"salary":null}}`,
		`<Data department="Sales" amount1="-57.950" boolean1="true" salary=""/>`,
		`<R><Data><department>Sales</department><bankaccount>` + adasMask + `</bankaccount></Data></R>`,
	} {
		c.update(body).is(200, "")
	}
	c.Forwarded()
	for _, body := range []string{
		`{"data":{"department":"sales"}}`, `{"data":{"department":null}}`, `{"data":{"amount1":"-5795"}}`, `{"data":{"real1":0.01}}`,
		`{"data":{"department":"Sales","DEPARTMENT":"Other"}}`, `{"data":{"department":"Other"},"data":{"department":"Sales"}}`,
		`{"data":{"department":"Sales"},"record":{"data":{"department":"Other"}}}`, `{"department":"Other"}`, `{"card.department":"Other"}`,
		`{"data":{"bankaccount":"***********-002"}}`, `{"data":{"bankaccount":""}}`, `{"data":{"bankaccount":null}}`, `{"data":{"salary":0}}`,
		`<Data amount1="-5795"/>`, `<Data department="Sales"><department>Other</department></Data>`, `<R><Data><Field name="department" value="Other"/></Data></R>`,
	} {
		c.update(body).is(403, "field_readonly")
	}
	for _, query := range []string{"card.department=Other", "argument:department=1", "department=Other", "card.bankaccount=1"} {
		c.do("POST "+ada+"/card/0?"+query, "{}").is(403, "field_readonly")
	}
	c.update(`{"data":{"department":`).is(400, "malformed_body")
	c.do("POST "+ada+"/card/7", `{"data":{"department":"Sales"}}`).is(404, "unreadable_reply")
	if sent := c.Forwarded(); len(sent) > 0 {
		t.Errorf("the backend got %s", sent)
	}

	const line = v1 + "/jobs/data;jobnumber=1001/table/1"
	tag := "Maconomy-Concurrency-Control: " + strings.ReplaceAll(c.do("GET "+v1+"/jobs/data;jobnumber=1001", "").find(`"concurrencyControl":"((?:\\"|[^"])+)","rowNumber":1`), `\`, "")
	c.do("POST "+line, `{"data":{"costprice":86400029}}`, tag).is(403, "field_readonly") // that of another row
	c.do("POST "+line, `{"data":{"costprice":86410036,"quantity":7}}`, tag).is(200, "").has(`"quantity":7`)
}

func TestAnEncodedRecordCanBeSentBack(t *testing.T) {
	c := newClient(t, dialecttest.Options{Rules: protecting})
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, _ = w.Write([]byte(`{"data":{"department":"Sales","name1":"` + strings.Repeat("Zoë", 30_000) + `"}}`))
	_ = w.Close()
	c.update(zipped.String(), "Content-Encoding: gzip").is(200, "").has("ZoëZoë")
	c.update(`<?xml version="1.0" encoding="ISO-8859-1"?><R><Data name1="`+"\xc5se\" string1='Bl\xe5b\xe6r &amp; \"crumble\" &lt;3'/></R>", asXML+"; charset=ISO-8859-1").
		is(200, "").has(`"Åse"`)
}

func TestTheBackendKeepsAValueThatChangesMeanwhile(t *testing.T) {
	c := newClient(t, dialecttest.Options{Rules: protecting})
	record := c.do("GET "+ada, "").record()
	c.beforeWrite = func() {
		c.bare.do("POST "+ada+"/card/0", `{"data":{"department":"Moved","bankaccount":"NEW-ACCOUNT"}}`, c.bare.do("GET "+ada, "").tagHeader()).is(200, "")
	}
	c.update(strings.Replace(record, "Ada Example", "Ada Late", 1)).is(200, "")
	c.bare.do("GET "+ada, "").has("Ada Late", `"Moved"`, `"NEW-ACCOUNT"`)
}

func TestARightGuessLooksLikeAWrongOne(t *testing.T) {
	c := newClient(t, dialecttest.Options{Rules: protecting})
	c.do("GET "+ada, "")
	trace := func(value string) string {
		_, _ = c.Calls(), c.Entries()
		reply := c.update(`{"data":{"bankaccount":"`+value+`"}}`, "Maconomy-RequestId: 1").is(403, "field_readonly")
		entry, _ := json.Marshal(c.Entries()[0].Description)
		return reply.Raw() + string(entry) + strings.Repeat("call ", len(c.Calls()))
	}
	if right, wrong := trace("BANK-SECRET-001"), trace("BANK-SECRXT-001"); right != wrong {
		t.Errorf("right:\n%s\nwrong:\n%s", right, wrong)
	}
}

func TestAMaskIsNotStoredByAUserWhoMayChangeTheField(t *testing.T) {
	for _, rules := range []string{"field.mask = */filter.bankaccount", "field.mask = */*.bankaccount\n[group a]\n[group b]\nfield.mask = */*.salary"} {
		c := newClient(t, dialecttest.Options{Rules: rules})
		for _, mask := range []string{adasMask, "******9999"} {
			c.update(`{"data":{"bankaccount":"`+mask+`"}}`).is(200, "").has("BANK-SECRET-001")
		}
		c.update(`{"data":{"bankaccount":""}}`).is(200, "").has(`"bankaccount":""`)
	}
}

func TestProtectionAndGroups(t *testing.T) {
	const name, department, both = `{"data":{"name1":"X"}}`, `{"data":{"department":"X"}}`, `{"data":{"name1":"Y","department":"Y"}}`
	for _, c := range []struct{ rules, body, reason string }{
		{"field.exclude = */*.name1\nfield.mask = */*.name1", name, "field_hidden"},
		{"field.readonly = */*.name1\n[group a]\nfield.mask = */*.other", name, "field_readonly"},
		{"field.readonly = */*.name1\n[group a]\nfield.readonly =", name, ""},
		{"field.readonly = */*.name1\n[group a]\nfield.readonly =\nwrite.exclude = *\n[group b]", name, "field_readonly"},
		{"[group a]\nfield.readonly = */*.name1\n[group b]\nfield.readonly = */*.department", department, ""},
		{"[group a]\nfield.readonly = */*.name1\n[group b]\nfield.readonly = */*.department", both, "field_readonly"},
		// The user has the value from a, and may write through b alone.
		{"[group a]\nwrite.exclude = *\n[group b]\nfield.mask = */*.name1", `{"data":{"name1":"Ada Example"}}`, ""},
		{"[group a]\nwrite.exclude = *\n[group b]\nfield.mask = */*.name1", name, "field_readonly"},
	} {
		if got := newClient(t, dialecttest.Options{Rules: c.rules}).update(c.body); got.Reason() != c.reason {
			t.Errorf("%s\n%s: got %d %s", c.rules, c.body, got.Status, got.Reason())
		}
	}
	c := newClient(t, dialecttest.Options{Rules: "[group a]\nfield.exclude = */*.bankaccount\n[group b]\nfield.mask = */*.bankaccount\nfield.readonly = */*.bankaccount"})
	c.do("GET "+ada, "").has(adasMask)
}

func TestTheLogAndReportOnlyKnowMasks(t *testing.T) {
	logOf := func(c *client) string { return audittest.Log(c.Entries()...) }
	c := newClient(t, dialecttest.Options{Rules: protecting})
	c.do("GET "+ada+"?fields=x", "")
	if log := logOf(c); !strings.Contains(log, `"masked":["salary","bankaccount"]`) || strings.Count(log, "bankaccount") != 1 {
		t.Errorf("the log has %.2000s", log)
	}

	c = newClient(t, dialecttest.Options{Rules: protecting, ReportOnly: true})
	c.do("GET "+ada, "").has("BANK-SECRET-001")
	if log := logOf(c); !strings.Contains(log, `"would_mask":["salary","bankaccount"]`) {
		t.Errorf("the log has %.2000s", log)
	}
	for _, write := range []struct {
		body string
		want audit.Verdict
	}{{`{"data":{"department":"Sales"}}`, audit.WouldHide}, {`{"data":{"department":"Other"}}`, audit.WouldRefuse}} {
		c.Forwarded()
		c.update(write.body).is(200, "")
		if got, sent := c.Entries()[0].Verdict, c.Forwarded()[0].Body; got != write.want || sent != write.body {
			t.Errorf("%s: the verdict is %s, and the backend got %s", write.body, got, sent)
		}
	}
}

func TestServicesAndScopes(t *testing.T) {
	const rules = "service.exclude = filedrop logging\nfield.exclude = */*.salary\n" +
		"[scope reader]\nfilter.include = maconomy:employees\nservice.include = popups filedrop\nfield.mask = */*.bankaccount\n" +
		"[scope reports]\nservice.include = analyzer\n[scope names]\nfilter.include = *\nfield.include = */*.name1 */*.salary"
	const filter, closed = "GET " + v1 + "/employees/filter", "service_closed"
	for _, c := range []struct {
		scope, rules string
		reportOnly   bool
		reasons      map[string]string
	}{
		{rules: rules, reasons: map[string]string{
			"POST /FileDrop/v1/demo/new": closed, "GET /%66iledrop/demo/1": closed, "PATCH /filedrop/demo/1": closed, "GET /popups/demo/a": "", "GET /analyzer/demo/a": "",
		}},
		{scope: "reader", rules: rules, reasons: map[string]string{
			filter: "", "GET /auth/demo": "", "GET /popups/demo/a": "", "GET " + ada: "container_closed", filter + "?orderby=salary": "field_hidden",
			"POST /filedrop/demo/new": closed, "GET /environment/demo": closed, "GET /analyzer/demo/a": closed, "GET /handshake/1/a": "",
		}},
		{scope: "reports", rules: rules, reasons: map[string]string{"GET /analyzer/demo/a": "", "GET " + v1 + "/jobs/report": "container_closed"}},
		{scope: "names", rules: rules, reasons: map[string]string{filter + "?orderby=name1": "", filter + "?orderby=salary": "field_hidden"}},
		{scope: "reader", rules: rules, reportOnly: true, reasons: map[string]string{
			filter + "?orderby=salary": "", "POST /filedrop/demo/new": "", "GET " + ada: "container_closed", "GET /analyzer/demo/a": closed, filter + "?orderby=bankaccount": "field_hidden",
		}},
		{scope: "missing", rules: rules, reportOnly: true, reasons: map[string]string{filter: "container_closed", "GET /auth/demo": closed, "GET " + v2: closed}},
		{scope: "reader", reasons: map[string]string{filter: "container_closed", "GET /popups/demo/a": closed, "GET /auth/demo": closed}},
	} {
		client := newClient(t, dialecttest.Options{
			Rules: c.rules, Scope: c.scope, ReportOnly: c.reportOnly,
			AllowPaths: []string{"/analyzer/**", "/filedrop/**", "/containers/**"}, PublicPaths: []string{"/handshake/**"},
		})
		for line, reason := range c.reasons {
			reply := client.do(line, "")
			if reply.Reason() != reason || (reply.Status == http.StatusForbidden) != (reason != "") {
				t.Errorf("scope %s, report_only %v, %s: got %d %s, want %s", c.scope, c.reportOnly, line, reply.Status, reply.Reason(), cmp.Or(reason, "no refusal"))
			}
			if c.scope == "reader" {
				reply.lacks("BANK-SECRET")
			}
		}
	}
}

func TestASuggestedScopeServesItsTrafficAndNoMore(t *testing.T) {
	use := func(c *client) {
		c.do("GET "+v1+"/jobs/filter", "").is(200, "")
		c.do("GET /popups/demo/a", "").is(200, "")
		c.do("POST "+v2+"/jobs/search/card;foreignkey=projectmanagernumber_employee", "").is(200, "")
		c.do("POST "+v1+"/jobs/data;jobnumber=1001/card/0/action;name=approve", "", c.do("GET "+v1+"/jobs/data;jobnumber=1001", "").tagHeader()).is(200, "")
	}
	recorded := newClient(t, dialecttest.Options{})
	use(recorded)
	key := newClient(t, dialecttest.Options{Scope: "robot", Rules: dialecttest.SuggestedScope(t, recorded.Entries(), "robot")})
	use(key)
	key.do("GET "+v1+"/jobs/specification", "").is(403, "container_closed")
	key.do("GET "+v1+"/employees/filter", "").is(403, "container_closed")
	key.do("POST "+v1+"/jobs/data;jobnumber=1001/card/0/print", "").is(403, "action_refused")
	key.do("GET /environment/demo", "").is(403, "service_closed")
}
