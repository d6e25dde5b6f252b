package e2e

import (
	"net/http"
	"strings"
	"testing"

	"example.com/postern/internal/dialect/restfulobjects/restfulobjectstest"
)

// startRestfulObjects runs the first rules of the manual's page.
func startRestfulObjects(t *testing.T, base, site string) *gateway {
	t.Helper()
	_, rules, _ := strings.Cut(read(t, "../docs/backends/restfulobjects.md"), "```ini\n")
	rules, _, _ = strings.Cut(rules, "```")
	g := start(t, setup{site: "dialect restfulobjects\n" + site, rules: rules})
	g.backend.override("", restfulobjectstest.New(base).ServeHTTP)
	return g
}

func TestRestfulObjects(t *testing.T) {
	t.Parallel()
	const employee, department = "/restful/objects/hr.Employee/1", "/restful/objects/hr.Department/1"
	g := startRestfulObjects(t, "/restful", "")
	g.get(employee).refused(401, "no_credentials")
	token := g.get("/restful/user", alice, wantToken).is(200).token()

	g.get(employee, token).is(200).has("Ann Example", "You may not invoke").lacks("salary", "JSESSIONID")
	g.get(department, token).is(200).has("Ann Example", "You may not change").lacks("salary")
	g.get("/restful/services/hr.Staff/actions/all/invoke", token).is(200).has("Ann Example").lacks("salary", "hr.Payslip")
	g.send(http.MethodPut, employee, `{"name":{"value":"Ann"}}`, token, asJSON, `If-Match: "7-gzip"`).is(200)
	if got := g.backend.last(t, employee).Header.Get("If-Match"); got != `"7"` {
		t.Errorf("the server got If-Match: %s", got)
	}

	g.get(employee+"/properties/salary", token).refused(404, "field_hidden").has(`Warning: 199 RestfulObjects "No such property salary"`)
	g.send(http.MethodDelete, department, "", token).refused(403, "write_refused")
	g.post(employee+"/actions/dismiss/invoke", "{}", token, asJSON).refused(403, "action_refused")
	g.get("/restful/domain-types/hr.Payslip", token).refused(403, "container_closed")
	g.awaitLog("container_closed")
	lacks(t, g.logs(), restfulobjectstest.Salary, restfulobjectstest.Password)
}

func TestRestfulObjectsBelowABasePath(t *testing.T) {
	t.Parallel()
	g := startRestfulObjects(t, "/api", "base_path /api\nusers passthrough")
	g.get("/api/objects/hr.Employee/1/properties/name", basic("alice", "wrong")).is(401)
	g.get("/api/objects/hr.Employee/1/properties/name", alice).is(200).has("Ann Example")
	g.get("/api/objects/"+restfulobjectstest.EmployeeClass+"/1/properties/salary", alice).refused(404, "field_hidden")
	g.get("/objects/hr.Employee/1", alice).refused(403, "unknown_path")
}
