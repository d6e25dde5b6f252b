package ledgersmb_test

import (
	"net/http"
	"strings"
	"testing"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/dialect/dialecttest"
	"example.com/postern/internal/dialect/ledgersmb/ledgersmbtest"
)

func TestProtection(t *testing.T) {
	put := func(body string) dialecttest.Request { return ask("PUT "+invoice, body, asJSON, current) }
	patch := func(body string) dialecttest.Request { return ask("PATCH "+invoice, body, asJSON, current) }
	const customer = `"eca":{"id": 8, "number": "C-1", "credit_limit": {"total": "LIMIT-SECRET"}}`
	dialecttest.Protection{
		Dialect: func() dialect.Dialect { return newDialect(false) },
		Backend: planned,
		User:    ledgersmbtest.User, Password: ledgersmbtest.Password,
		Rules: "field.mask = " + item + "lines.price " + item + "eca.credit_limit */*.discount\n" +
			"field.readonly = " + item + "lines.qty " + item + "description",
		Masks: map[string]string{"PRICE-SECRET": `"price": "********CRET"`, "LIMIT-SECRET": `"credit_limit": null`, ledgersmbtest.Discount: `"discount": null`},
		Reads: []dialecttest.Request{
			ask("GET "+invoice, ""), ask("GET "+api+"/invoices", ""), ask("GET "+businessType, ""),
			ask("POST "+invoice+"/transitions", `{"action":"post"}`, asJSON),
		},
		Searches: []dialecttest.Request{
			ask("GET "+api+"/invoices?lines.price=1", ""),
			patch(`[{"op":"test","path":"/lines/0/price","value":"PRICE"}]`),
			patch(`[{"op":"copy","from":"/lines/0/price","path":"/notes"}]`),
		},
		Returns: []dialecttest.Return{
			{
				Request: ask("PUT "+businessType, `{"id":1, "discount": null, "description":"Florists"}`, asJSON, current),
				Arrives: `{"id":1, "discount": 0.04170, "description":"Florists"}`,
			}, {
				Request: put(`{"description":"Garden gnomes","eca":{"id":8,"credit_limit":null},"lines":[{"id":2,"price":"********CRET"},{"id":1,"qty":2.5}]}`),
				Arrives: `{"description":"Garden gnomes","eca":{"id":8,"credit_limit":{"total": "LIMIT-SECRET"}},` +
					`"lines":[{"id":2,"price":"PRICE-SECRET","qty":1e0},{"id":1,"qty":2.50,"price":"PRICE-SECRET"}]}`,
			}, {
				Request: put(`{"lines":[{"qty":2.5,"price":"********CRET"},{"qty":1}]}`),
				Arrives: `{"lines":[{"qty":2.50,"price":"PRICE-SECRET"},{"qty":1e0,"price":"PRICE-SECRET"}],"description":"Garden gnomes",` + customer + `}`,
			},
		},
		Changes: []dialecttest.Request{
			put(`{"description":"Other"}`), put(`{"description":null}`), put(`{"description":{}}`),
			put(`{"description":"Garden gnomes","Description":"Other"}`),
			put(`{"lines":[{"id":1,"qty":2.5},{"id":2,"qty":2.5}]}`),
			put(`{"lines":[{"id":1,"qty":2.5}],"lines.qty":7}`),
			put(`{"lines":[{"id":1,"price":"********0000"}]}`),
			put(`{"lines":[{"id":7,"price":"********CRET"}]}`),
			put(`{"eca":{"id":8,"credit_limit":{"total":1}}}`), put(`{"eca":null}`),
			ask("PUT "+api+"/contacts/business-types/9", `{"discount":null}`, asJSON, current),
			ask("POST "+api+"/invoices", `{"lines":[{"price":"********CRET"}]}`, asJSON),
			patch(`{"description":null}`), patch(`{"lines":[]}`), patch(`{"eca":null}`),
			patch(`[{"op":"remove","path":"/description"}]`), patch(`[{"op":"move","from":"/description","path":"/notes"}]`),
		},
		Guesses: []dialecttest.Guess{
			{Request: ask("PUT "+businessType, `{"description":"x","discount":GUESS}`, asJSON, current), Right: ledgersmbtest.Discount, Wrong: "0.5"},
			{Request: put(`{"lines":[{"qty":2.5,"price":"GUESS"},{"qty":1}]}`), Right: "PRICE-SECRET", Wrong: "OTHER-SECRET"},
		},
	}.Run(t)
}

func TestReadOnlyMembers(t *testing.T) {
	const present = `{"id":3,"lines":[{"id":1,"qty":1},{"id":2,"qty":2}],"taxes":{"22":{"amount":2}}}`
	const readOnly = "field_readonly"
	for _, test := range []struct{ field, sent, reason, arrives string }{
		{"lines", `{"lines":[{"id":1,"qty":1},{"id":2,"qty":2}]}`, "", `{"lines":[{"id":1,"qty":1},{"id":2,"qty":2}]}`},
		{"lines", `{}`, "", `{"lines":[{"id":1,"qty":1},{"id":2,"qty":2}]}`},
		{"lines", `{"lines":[{"id":1,"qty":1}]}`, readOnly, ""},
		{"lines", `{"lines":[{"id":2},{"id":1}]}`, readOnly, ""},
		{"lines", `{"lines":[{"id":1},{"id":2},{}]}`, readOnly, ""},
		{"lines", `{"lines":[]}`, readOnly, ""},
		{"lines.qty", `{"lines":[{"id":2}]}`, "", `{"lines":[{"id":2,"qty":2}]}`},
		{"lines.qty", `{"lines":null}`, readOnly, ""},
		{"lines.qty", `<lines/>`, malformed, ""},
		{"taxes.22", `{"taxes":{}}`, "", `{"taxes":{"22":{"amount":2}}}`},
		{"taxes.*.amount", `{"taxes":{}}`, "", `{"taxes":{}}`},
	} {
		site := newSite(t, dialecttest.Options{Rules: "field.readonly = " + item + test.field, Passthrough: true, NoAudit: true, Backend: holding(present)})
		reply, arrived := site.Do(ask("PUT "+invoice, test.sent, asJSON)), ""
		for _, sent := range site.Forwarded() {
			arrived += sent.Body
		}
		if reply.Reason() != test.reason || arrived != test.arrives {
			t.Errorf("%s, %s: got %q, and the backend got %s", test.field, test.sent, reply.Reason(), arrived)
		}
	}
}

func TestLinksWithAMaskedKeyGo(t *testing.T) {
	site := newSite(t, dialecttest.Options{Rules: "field.mask = */*.id", Passthrough: true, Backend: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Location", "./4711")
		answering(http.StatusCreated, "application/json", `{"id":4711,"_links":[{"href":"/invoices/4711"}],"eca":{"id":4712,"_links":[{"href":"/c/4712"}]}}`)(w, r)
	})})
	if reply := site.Do(ask("POST "+api+"/invoices", "{}", asJSON)); reply.Status != http.StatusCreated || strings.Contains(reply.Raw(), "471") {
		t.Errorf("got %d\n%s", reply.Status, reply.Raw())
	}
}

func TestAMaskFromOneGroupIsNotStoredByAnother(t *testing.T) {
	options := dialecttest.Options{Rules: "[group list]\nfield.mask = */*.description\n[group edit]\nfilter.exclude = *\n"}
	options.SignIn.Groups = map[string][]string{"list": {ledgersmbtest.User}, "edit": {ledgersmbtest.User}}
	site := newSite(t, options)
	for sent, arrives := range map[string]string{"******shed": "North shed", "******lder": "North shed"} {
		site.Do(ask("PUT "+api+"/products/warehouses/1", `{"description":"`+sent+`"}`, asJSON, alice, current))
		if got := site.Forwarded(); len(got) != 1 || got[0].Body != `{"description":"`+arrives+`"}` {
			t.Errorf("%s reached the backend as %v", sent, got)
		}
	}
	expect(t, site, ask("POST "+api+"/invoices", `{"description":"******shed"}`, asJSON, alice), "field_readonly")
	expect(t, site, ask("POST "+api+"/invoices", `{"description":null}`, asJSON, alice), "field_readonly")
	expect(t, site, ask("PATCH "+invoice, `{"description":null}`, asJSON, alice, current), "field_readonly")
	expect(t, site, ask("POST "+api+"/invoices", `{"description":""}`, asJSON, alice), "")
	expect(t, site, ask("POST "+api+"/invoices", `{"description":"Gnomes"}`, asJSON, alice), "")
}

func TestASecondGroupsProtectionTakesNothingAway(t *testing.T) {
	for _, c := range []struct{ other, body string }{
		{"", `{"description":null}`},
		{"field.include = */*.eca.*\n", `{"eca":[]}`},
	} {
		for _, unlogged := range []bool{false, true} {
			options := dialecttest.Options{Rules: "[group a]\nfield.mask = */*.description */*.eca\n[group b]\n" + c.other, NoAudit: unlogged}
			options.SignIn.Groups = map[string][]string{"a": {ledgersmbtest.User}, "b": {ledgersmbtest.User}}
			expect(t, newSite(t, options), ask("POST "+api+"/invoices", c.body, asJSON, alice), "")
		}
	}
}
