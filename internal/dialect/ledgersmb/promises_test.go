package ledgersmb_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/dialect/dialecttest"
	"example.com/postern/internal/dialect/ledgersmb/ledgersmbtest"
)

// takingBasic signs in for a request that has a password. The suite's passthrough client
// sends one, where LedgerSMB's own clients send their cookie: see [TestPassthrough].
func takingBasic() http.Handler {
	backend := planned()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if user, password, ok := r.BasicAuth(); ok {
			login, form := httptest.NewRecorder(), fmt.Sprintf(`{"company":"acme","login":%q,"password":%q}`, user, password)
			backend.ServeHTTP(login, httptest.NewRequest(http.MethodPost, "/login.pl?action=authenticate", strings.NewReader(form)))
			r.Header.Set("Cookie", cookieOf(login.Header()))
		}
		backend.ServeHTTP(w, r)
	})
}

func TestPromises(t *testing.T) {
	dialecttest.Suite{
		Dialect: func() dialect.Dialect { return newDialect(false) },
		Backend: takingBasic,
		User:    ledgersmbtest.User, Password: ledgersmbtest.Password,
		Rules:   usualRules,
		Secrets: []string{"PRICE-SECRET", "LIMIT-SECRET"},
		Reads: []dialecttest.Request{
			ask("GET "+invoice, ""),
			ask("GET "+api+"/invoices", ""),
			ask("POST "+invoice+"/transitions", `{"action":"post"}`, asJSON),
			ask("PUT "+invoice, `{"eca":{"id":8},"lines":[{"id":2},{"id":1}]}`, asJSON, current),
		},
		Probes: []dialecttest.Request{
			ask("PATCH "+invoice, `{"eca":{"credit_limit":{"total":1}}}`, asJSON),
			ask("POST "+api+"/invoices", `{"lines":[{"price":1}]}`, asJSON),
			ask("PUT "+invoice, `{"lines":[{"id":1,"price":1}]}`, asJSON, current),
			ask("GET "+api+"/invoices?lines.price=1", ""),
			ask("GET "+invoice+"?format=PDF", ""),
		},
		Closed:  []dialecttest.Request{ask("GET "+api+"/orders/7", ""), ask("GET /0a1b"+api+"/%4Frders%2F7", "")},
		Unknown: []dialecttest.Request{ask("GET /is.pl", ""), ask("GET "+invoice+"/lines", ""), ask("PATCH "+invoice, "{", asJSON)},
		Counted: []dialecttest.Counted{
			{Records: 1, Request: ask("GET "+invoice, "")},
			{Records: 1, Request: ask("GET "+api+"/products/warehouses", "")},
			{Records: 1, Request: ask("GET "+api+"/products/warehouses?format=CSV", "")},
		},
		Untouched: []dialecttest.Request{
			ask("GET "+api+"/products/warehouses", ""),
			ask("GET "+api+"/products/warehouses?format=CSV", ""),
			ask("GET "+api+"/session", ""),
			ask("POST "+api+"/invoices", `{ "lines" : [ {"qty": 2.50} ] }`, asJSON),
		},
		ToleratedTypes: []string{""},
		Traffic:        traffic,
		Vocabulary: dialecttest.Vocabulary{
			Containers: []string{"ledgersmb:invoices", "ledgersmb:orders", "ledgersmb:products.warehouses"},
			Panes:      []string{"item"},
			Fields:     strings.Fields("id description eca number credit_limit total lines qty price part amount memo roles lines.qty eca.* taxes.*"),
			Actions:    []string{"post", "void"},
		},
		IsError: func(reply dialecttest.Reply) bool {
			var entity struct {
				Error  int
				Errors []struct{ Msg, Details string }
			}
			return json.Unmarshal([]byte(reply.Body), &entity) == nil && entity.Error == 1 &&
				len(entity.Errors) == 1 && entity.Errors[0].Msg != "" && entity.Errors[0].Details == reply.Reason()
		},
	}.Run(t)
}

func traffic(func(dialecttest.Request) dialecttest.Reply) []dialecttest.Request {
	const asCurlDoes = "Content-Type: «application/json|application/x-www-form-urlencoded|»"
	return []dialecttest.Request{
		ask("GET "+invoice, ""),
		ask("GET "+api+"/«invoices|products/warehouses»«||?limit=1|?FIELD=1|?format=CSV»", ""),
		ask("GET "+api+"/«orders/7|products/warehouses/1|session»", "", "Accept: «application/json||text/csv»"),
		ask("GET "+api+"/«orders/8|products/warehouses|templates/1/content»", ""),
		ask("GET "+api+"/invoices", ""),
		ask("POST "+api+"/invoices", `{"FIELD":«1|.5|{}|[]|{"FIELD":1}|[{"FIELD":1}]»}`, asCurlDoes),
		ask("«POST|POST|PATCH» "+api+"/invoices«||/3»", `{"description":«null|"***"»,"number":null,"memo":"***","FIELD":null,"FIELD":"****1234"}`, asJSON, current),
		ask("POST "+api+"/invoices", `{"lines":[{"qty":null,"price":"********CRET","amount":null}],"total":null}`, asJSON),
		ask("PUT "+api+"/products/warehouses/1", `{"id":1,"description":«null|"***"»}`, asJSON, current),
		ask("POST "+api+"/invoices", `{"«lines|taxes|eca»":«{}|[]|[{}]»}`, asJSON),
		ask("«PATCH|PATCH|PUT» "+invoice, `{"«eca|lines|description»":«null|{"FIELD":1}|[{"qty":1}]|»}`, asJSON, current),
		ask("PUT "+invoice, `{"id":«3|3|4»,"lines":[«|{"id":2},{"id":1,"FIELD":1}|{"id":1},{"id":1}|{"qty":2.5},{"qty":1}|{"qty":1}»]}`, asJSON, current),
		ask("PUT "+invoice, `{"«eca|taxes|lines»":«null|{}|[]|{"id":9}|{"2150":1}»}`, asCurlDoes, current),
		ask("PUT "+invoice, `{"description":"«Garden gnomes|Other»","lines":[{"id":1,"qty":«2.5|null»},{"id":2,"price":"********CRET"}]}`, asJSON, current),
		// No replay can know that a body without a required member is valid once that is put back.
		ask("PUT "+api+"/products/warehouses/«1|2»", `{"description":"x"«|,"id":1|,"id":2»}`, asJSON, `If-Match: "stale"`),
		ask("PATCH "+invoice, `[{"op":"«replace|add|test»","path":"/«lines/0/FIELD|lines/-|eca|FIELD»","value":«1|{"FIELD":1}»}]`, asJSON, current),
		ask("POST "+invoice+"/transitions", `{"«action|action|name»":"«post|void»"}`, asCurlDoes),
		ask("DELETE "+api+"/«orders/7|invoices/3»", ""),
	}
}
