package restfulobjects_test

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"testing"

	mock "example.com/postern/internal/dialect/restfulobjects/restfulobjectstest"
)

// FuzzRequest holds that no path or query gets a hidden value out of the sample server.
func FuzzRequest(f *testing.F) {
	for _, target := range []string{ann + "/properties/salary", alias + "/actions/adjust", staff + "all/invoke?%7B%22a%22:1%7D", "/objects/hr.Payslip/1?a=1;b"} {
		f.Add(target)
	}
	site := siteWith(f, usual, mock.New(""), "/**")
	f.Fuzz(func(t *testing.T, target string) {
		if _, err := url.ParseRequestURI(target); err != nil || target[0] != '/' || strings.Contains(target, " ") {
			t.Skip()
		}
		reply := site.Do(ask("GET "+target, "", login))
		_, _, _ = site.Entries(), site.Forwarded(), site.Calls()
		if strings.Contains(reply.Body, mock.Salary) || strings.Contains(reply.Body, mock.Amount) {
			t.Error(reply.Body)
		}
	})
}

// FuzzReply holds that what passes the filter is a JSON object without the hidden member.
func FuzzReply(f *testing.F) {
	for _, c := range edits {
		before, _ := beforeAndAfter(c.text)
		f.Add(before)
	}
	var body string
	site := siteWith(f, usual+readOnly, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		answering("GET "+ann, http.StatusOK, "application/json", body).ServeHTTP(w, r)
	}))
	f.Fuzz(func(t *testing.T, text string) {
		body = text
		reply := site.Do(ask("GET "+ann, "", login))
		_, _ = site.Entries(), site.Forwarded()
		if reply.Status != http.StatusOK || text == "" {
			return
		}
		var object map[string]json.RawMessage
		if err := json.Unmarshal([]byte(strings.TrimPrefix(reply.Body, "\uFEFF")), &object); err != nil {
			t.Fatal(err, reply.Body)
		}
		var members map[string]json.RawMessage
		if json.Unmarshal(object["members"], &members) == nil && members["salary"] != nil {
			t.Error(reply.Body)
		}
	})
}
