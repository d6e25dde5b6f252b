package restfulobjects_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"example.com/postern/internal/dialect/dialecttest"
	mock "example.com/postern/internal/dialect/restfulobjects/restfulobjectstest"
)

func listOf(types ...string) string {
	var links []string
	for _, name := range types {
		links = append(links, `{"href":"http://backend/objects/`+name+`/1"}`)
	}
	return `{"links":[],"value":[` + strings.Join(links, ",") + `]}`
}

// listing is the sample server, but for its lists.
func listing(sorted, unsorted string) http.Handler {
	sample := mock.New("")
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		list := unsorted
		if strings.Contains(r.URL.RawQuery, "x-ro-") {
			list = sorted
		}
		switch {
		case strings.HasSuffix(r.URL.Path, "/invoke"):
			list = `{"resultType":"list","result":` + list + `}`
		case !strings.Contains(r.URL.Path, "/collections/"):
			sample.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprint(w, list)
	})
}

func TestSorting(t *testing.T) {
	const (
		all, items       = "GET " + staff + "all/invoke?", "GET " + ann + "/collections/items"
		hidden, unjudged = "field_hidden", "unfilterable_request"
	)
	employees, jobs, mixed := listOf("hr.Employee"), listOf("hr.Job"), listOf("hr.Job", "hr.Payslip")
	for _, c := range []struct{ rules, line, list, want string }{
		{usual, all + "x-ro-sort-by=name+DESC,+age&x-ro-page=2&text=a", employees, ""},
		{usual, all + escape(`{"x-ro-sort-by":{"value":"name"},"text":{"value":"a b"}}`), employees, ""},
		{usual, items + "?x-ro-sort-by=salary", jobs, ""},
		{usual, items + "/value?x-ro-sort-by=name", listOf(), ""},
		{usual, all + "x-ro-sort-by=amount", mixed, ""},
		{"field.include = */object.name", all + "x-ro-sort-by=name+desc", employees, ""},

		{usual, all + "x-ro-sort-by=name&x-ro-sort-by=Salary+desc", listOf("hr.Job", "hr.Employee"), hidden},
		{usual, all + "x-ro-sort-by=salary", `{"value":[{"href":"/objects/hr.Person/1","value":{"domainType":"hr.Employee"}}]}`, hidden},
		{onlyName, all + "x-ro-sort-by=age", jobs, hidden},

		{usual, all + "x-ro-sort-by=amount&x-ro-page-size=1", mixed, unjudged},
		{usual, all + "x-ro-sort-by=boss.name", jobs, unjudged},
		{usual, all + "x-ro-sort-by=-salary", employees, unjudged},
		{usual, all + "x-ro-sort-by=name+salary", employees, unjudged},
		{usual, all + "x-ro-sort-by[salary]=desc", employees, unjudged},
		{usual, all + escape(`{"x-ro-sort-by":{"salary":1}}`), employees, unjudged},
		{usual, all + "a=1;x-ro-sort-by=name", employees, unjudged},
		{usual, all + "x-ro-sort-by=name" + strings.Repeat(",name", 32), employees, unjudged},
		{usual, all + "x-ro-sort-by=name", `{"value":[{"title":"A"}]}`, unjudged},
		{usual, all + "x-ro-sort-by=name", `{"value":[],"pagination":{"numPages":2}}`, unjudged},
		{usual, items + "?x-ro-sort-by=name", `{"links":[]}`, unjudged},
		{usual, "POST " + staff + "all/invoke?x-ro-sort-by=name", jobs, unjudged},
		{usual, "GET " + ann + "?x-ro-sort-by=name", jobs, unjudged},
		{closePayslip, all + "x-ro-sort-by=slip.amount", jobs, unjudged},
	} {
		site := siteWith(t, c.rules, listing(c.list, c.list))
		reply := site.Do(ask(c.line, "", login))
		if sent := site.Forwarded(); reply.Reason() != c.want || (len(sent) == 1) != (c.want == "") {
			t.Errorf("%s: got %d %q, want %q; forwarded %v", c.line, reply.Status, reply.Reason(), c.want, sent)
		}
		if calls := site.Calls(); slices.ContainsFunc(calls, func(r dialecttest.Request) bool {
			return r.Method != http.MethodGet || strings.Contains(r.Target, "x-ro-")
		}) || c.want == "" && strings.Contains(c.line, "text") && !strings.Contains(fmt.Sprint(calls), "text") {
			t.Errorf("%s: the gateway asked %v", c.line, calls)
		}
	}
}

func TestSortedListIsJudgedAgain(t *testing.T) {
	site := siteWith(t, usual, listing(listOf("hr.Employee"), listOf()))
	if reply := site.Do(ask("GET "+staff+"all/invoke?x-ro-sort-by=salary", "", login)); reply.Status == http.StatusOK || strings.Contains(reply.Body, "/objects/") {
		t.Errorf("got %d %s", reply.Status, reply.Body)
	}
}
