package maconomy_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"example.com/postern/internal/demo"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/dialect/dialecttest"
	"example.com/postern/internal/dialect/maconomy"
)

const (
	v1     = "/containers/v1/demo"
	v2     = "/maconomy-api/containers/demo"
	asJSON = "Content-Type: application/json"
	asXML  = "Content-Type: application/xml"
)

var ask = dialecttest.Ask

func TestPromises(t *testing.T) {
	dialecttest.Suite{
		Dialect: func() dialect.Dialect { return maconomy.New(maconomy.DefaultBasePath) },
		Backend: func() http.Handler { return demo.New() },
		User:    "alice", Password: "alice-password",
		Rules: "filter.exclude = maconomy:payroll\ndata.exclude = maconomy:payroll\n" +
			"field.exclude = */*.bankaccount maconomy:jobs/*.projectmanagernumber",
		Secrets: []string{"BANK-SECRET", "MANAGER-SECRET"},
		Reads: []dialecttest.Request{
			ask("GET "+v1+"/employees/filter?limit=2", ""),
			ask("GET "+v2+"/employees/filter?limit=2", "", "Accept: application/xml"),
			ask("GET "+v1+"/jobs/data;jobnumber=1001", ""),
			ask("POST "+v2+"/jobs/search/card;foreignkey=projectmanagernumber_employee", `{"limit":2}`, asJSON),
		},
		Probes: []dialecttest.Request{
			ask("GET "+v1+"/employees/filter?orderby=BankAccount", ""),
			ask("POST "+v1+"/employees/data/card", `{"data":{"bankaccount":"1"}}`, asJSON),
		},
		Closed:  []dialecttest.Request{ask("GET "+v1+"/payroll", ""), ask("POST "+v2+"/Maconomy%3APayroll/instances", "")},
		Unknown: []dialecttest.Request{ask("GET /workspaces-rpc", ""), ask("PUT "+v1+"/employees/filter", ""), ask("POST "+v1+"/employees/filter", "{", asJSON)},
		Untouched: []dialecttest.Request{
			ask("GET "+v1+"/employees/filter?limit=2&fields=name1,real1", ""),
			ask("POST "+v2+"/acme:notes/filter", `{ "restriction" : "body != 'salary'" }`, asJSON),
			ask("GET "+v1+"/acme:notes/specification", "", "Accept: application/xml"),
		},
		IsError: func(reply dialecttest.Reply) bool {
			var entity struct{ ErrorFamily, ErrorMessage string }
			return json.Unmarshal([]byte(reply.Body), &entity) == nil && entity.ErrorFamily == "service" && strings.TrimSpace(entity.ErrorMessage) != ""
		},
	}.Run(t)
}
