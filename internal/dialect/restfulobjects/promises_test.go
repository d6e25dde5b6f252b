package restfulobjects_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/dialect/dialecttest"
	"example.com/postern/internal/dialect/restfulobjects"
	mock "example.com/postern/internal/dialect/restfulobjects/restfulobjectstest"
)

const (
	ann    = "/objects/hr.Employee/1"
	alias  = "/objects/" + mock.EmployeeClass + "/1"
	staff  = "/services/hr.Staff/actions/"
	asJSON = "Content-Type: application/json"

	hideSalary   = "field.exclude = ro:hr.Employee/object.salary\n"
	closePayslip = "data.exclude = ro:hr.Payslip\nspecification.exclude = ro:hr.Payslip\n"
	readOnly     = "write.exclude = ro:hr.Employee\n"
	noDismissal  = "action.exclude = ro:hr.Employee/object.dismiss\n"
	onlyName     = "field.include = ro:*/object.name ro:*/object.title\n"
	usual        = hideSalary + closePayslip + noDismissal
)

var (
	ask    = dialecttest.Ask
	login  = dialecttest.Basic(mock.User, mock.Password)
	escape = url.QueryEscape
)

// siteWith leaves credentials to the backend, which spares each case a store.
func siteWith(t testing.TB, rules string, backend http.Handler, allowPaths ...string) *dialecttest.Site {
	return dialecttest.New(t, dialecttest.Options{Dialect: restfulobjects.New(""), Backend: backend, Rules: rules, Passthrough: true, AllowPaths: allowPaths})
}

func TestPromises(t *testing.T) {
	const base = "/restful"
	dialecttest.Suite{
		Dialect: func() dialect.Dialect { return restfulobjects.New("") },
		Backend: func() http.Handler { return mock.New(base) },
		User:    mock.User, Password: mock.Password,
		Rules:   usual,
		Secrets: []string{mock.Salary, mock.Amount},
		Reads: []dialecttest.Request{
			ask("GET "+base+ann, ""),
			ask("GET "+base+alias, ""),
			ask("GET "+base+ann+"/collections/payslips", ""),
			ask("GET "+base+ann+"/actions/adjust", ""),
			ask("GET "+base+"/objects/hr.Department/1", ""),
			ask("GET "+base+"/objects/hr.Department/1/properties/head", ""),
			ask("GET "+base+staff+"all/invoke", ""),
			ask("GET "+base+staff+"lastPayslip/invoke", ""),
			ask("POST "+base+staff+"draft/invoke", "{}", asJSON),
		},
		Probes: []dialecttest.Request{
			ask("GET "+base+ann+"/properties/salary", ""),
			ask("PUT "+base+alias, `{"salary":{"value":1}}`, asJSON),
			ask("POST "+base+"/objects/hr.Employee", `{"members":{"salary":{"value":1}}}`, asJSON),
		},
		Closed: []dialecttest.Request{
			ask("GET "+base+"/objects/hr.Payslip/1", ""),
			ask("GET /objects/HR.PAYSL%49P/1/properties/amount", ""),
			ask("GET "+base+"/domain-types/hr.Payslip", ""),
		},
		Unknown: []dialecttest.Request{
			ask("GET "+base+"/swagger/private", ""),
			ask("PATCH "+base+ann, "{}", asJSON),
			ask("PUT "+base+ann, "{", asJSON),
			ask("GET "+base+ann, "", `Accept: application/json;profile="urn:org.apache.causeway/v2"`),
		},
		Counted: []dialecttest.Counted{
			{Records: 1, Request: ask("GET "+base+ann, "")},
			{Records: 1, Request: ask("GET "+base+ann+"/properties/name", "")},
			{Records: 2, Request: ask("GET "+base+"/objects/hr.Department/1", "")},
			{Records: 1, Request: ask("GET "+base+"/objects/hr.Department/1/collections/staff", "")},
			{Records: 1, Request: ask("GET "+base+staff+"first/invoke", "")},
		},
		Untouched: []dialecttest.Request{
			ask("GET "+base+"/", ""),
			ask("GET "+base+"/services/hr.Staff", ""),
			ask("GET "+base+staff+"count/invoke?"+escape(`{"text":{"value":"salary"}}`), ""),
			ask("PUT "+base+ann+"/properties/name", `{ "value" : "salary" }`, asJSON),
		},
		Traffic: traffic,
		Vocabulary: dialecttest.Vocabulary{
			Containers: []string{"ro:hr.Employee", "ro:hr.Department", "ro:hr.Payslip", "ro:hr.Staff", "ro:Main"},
			Panes:      []string{"object"},
			Fields:     strings.Fields("name salary department payslips head staff amount title adjust text"),
			Actions:    strings.Fields("adjust dismiss colleagues first all count"),
		},
		IsError: func(reply dialecttest.Reply) bool {
			return strings.HasPrefix(reply.Header.Get("Warning"), `199 RestfulObjects "`) && (reply.Body == "") == (reply.Status != http.StatusBadRequest)
		},
	}.Run(t)
}

func traffic(func(dialecttest.Request) dialecttest.Reply) []dialecttest.Request {
	const (
		base       = "/restful"
		employee   = base + "«" + ann + "|" + alias + "»"
		asCurlDoes = "Content-Type: «application/json|application/x-www-form-urlencoded|»"
	)
	return []dialecttest.Request{
		ask("GET "+base+"/«|services|services/hr.Staff|menus/Main»", ""),
		ask("GET "+employee, "", `Accept: «|application/json|application/json;profile="urn:org.apache.causeway/v2"»`),
		ask("GET "+base+"/objects/hr.«Department|Payslip»/«1|1|INV%2F2024%2F1»", ""),
		ask("GET "+employee+"/«properties/name|properties/salary|collections/payslips|properties/FIELD|object-layout»", ""),
		ask("GET "+employee+"/actions/«adjust|dismiss|colleagues»", ""),
		ask("GET "+base+"/objects/hr.Department/1/«properties/head|collections/staff»«|?x-ro-sort-by=FIELD»", ""),
		ask("GET "+base+"/domain-types/«hr.Employee|hr.Payslip|"+mock.EmployeeClass+"»", ""),
		ask("GET "+base+"«"+staff+"|/menus/Main/actions/»«first|all|lastPayslip|count»/invoke«|?FIELD=1|?x-ro-follow-links=a[title=b]»", ""),
		ask("GET "+base+staff+"all/invoke?x-ro-sort-by=«FIELD|FIELD|a.b»«|&x-ro-page=1»", ""),
		ask("POST "+base+staff+"draft/invoke", "{}", asJSON),
		ask("POST "+employee+"/actions/adjust/invoke", `{"FIELD":{"value":«.5|{"href":"/objects/hr.Payslip/1"}|»}}`, asCurlDoes),
		ask("POST "+employee+"/actions/adjust/invoke", `{"salary":«null|{"value":null}»,"name":{"value":"***"},"department":{"value":null}}`, asJSON),
		ask("PUT "+employee, `{"«salary|name»":{"value":null},"FIELD":{"value":"***"},"amount":{"value":null},"text":{"value":null}}`, asJSON),
		ask("«PUT|DELETE» "+employee, `{"FIELD":{"value":1}}`, asCurlDoes),
		ask("PUT "+employee, `{"name":{"value":"Ann Example"}«|,"salary":{"value":"*********CRET"}»}`, asJSON),
		ask("POST "+base+"/objects/hr.Employee", `{"members":{"FIELD":{"value":1}}}`, asJSON),
		ask("PUT "+employee+"/properties/«name|salary»", `{"value":1}`, asJSON),
	}
}
