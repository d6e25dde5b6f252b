package demo_test

import (
	"compress/gzip"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"

	"example.com/postern/internal/demo"
)

func TestFilter(t *testing.T) {
	c := signedIn(t)
	const filter, xmlBody = "/employees/filter", `<Filter restriction="name1='Bo Sample'" fields="name1"/>`
	for _, test := range []struct{ request, contentType, body, want string }{
		{"GET " + v1 + filter + "?offset=28", "", "", "129 130"},
		{"GET " + v1 + filter + "?&limit=0&offset=27&orderby=-Salary", "", "", "103 102 101"},
		{"GET " + v2 + filter + "?limit=2&orderby=+Department,-salary", "", "", "129 126"},
		{"GET " + v2 + filter + "?restriction=salary<731400+and+department!=%22Design%22", "", "", "101 103 104"},
		{"GET " + v2 + filter + "?limit=1&restriction=not+boolean1", "", "", "101"},
		{"POST " + v2 + filter, asJSON, `{"limit":1,"fields":"name1,salary","orderBy":[{"field":"salary","descending":true}]}`, "130"},
		{"POST " + v2 + filter, asXML, xmlBody, "108"},
		{"POST " + v2 + "/jobs/search/card;foreignkey=projectmanagernumber_employee?limit=1", asJSON, `{"data":{}}`, "101"},
	} {
		var got []string
		for _, m := range regexp.MustCompile(`"employeenumber":"(\d+)"`).FindAllStringSubmatch(c.expect(200, test.request, test.body, test.contentType).body, -1) {
			got = append(got, m[1])
		}
		if got := strings.Join(got, " "); got != test.want {
			t.Errorf("%s %s: got %q, want %q", test.request, test.body, got, test.want)
		}
	}
	c.contains(c.expect(200, "GET "+v1+filter+"?fields=Name1", "").body, `"rowCount":25`, `"data":{"employeenumber":"101","name1":"Ada Example"}`)
}

func TestUpdate(t *testing.T) {
	c := signedIn(t)
	before := c.expect(200, "GET "+job, "")
	c.contains(before.body, `"real1":0.010000000000000002`)
	update, change := "POST "+job+"/table/1", `<Record><Data costprice="-0.05"/></Record>`
	c.expect(400, update, change, asXML)
	c.contains(c.expect(422, update, `{"data":{"quantity":1001}}`, asJSON, before.tags()).body,
		`"focus":{"fieldName":"costprice","paneName":"table","rowNumber":1}`)
	c.contains(c.expect(200, update, change, asXML, before.tags()).body, `"costprice":-5,`)
	c.expect(409, update, change, asXML, before.tags())
	c.contains(c.expect(200, "GET "+job, "", "Accept: application/xml").body, `costprice="-0.05"`)
}

func TestActions(t *testing.T) {
	c := signedIn(t)
	tags, approve := c.expect(200, "GET "+job, "").tags(), "POST "+job+"/card/0/action;name=approve"
	c.expect(400, "POST "+job+"/card/0/action;name=attachdocument", "", tags)
	c.expect(422, approve, "", tags, "Maconomy-Warning-Callback: reject")
	printout, _, _ := strings.Cut(c.expect(200, "POST "+job+"/card/0/print", "", tags).header.Get("Link"), ">;rel=file")
	c.contains(c.expect(200, "GET "+printout[1:], "").body, "printout")
	if h := c.expect(200, approve, "", tags).header; len(h["Maconomy-Warning"]) != 2 || len(h["Maconomy-Notification"]) != 1 {
		t.Errorf("want two warnings and a notification: %v", h)
	}
}

func TestInstance(t *testing.T) {
	c := signedIn(t)
	opened := c.expect(200, "POST "+v2+"/Jobs/instances", `{"panes":{"card":{"fields":["JobName"]}}}`, asJSON)
	instance := strings.TrimSuffix(opened.links()[0].url, "/data;any")
	c.contains(c.expect(200, "GET "+instance+"/fields", "").body, `"card":{"fields":["jobnumber","jobname"]}`)
	tag := concurrency + ": " + c.expect(200, "POST "+instance+"/data;jobnumber=1002", "").header.Get(concurrency)
	patch := c.expect(200, "POST "+instance+"/data/panes/table/0/delete", "", tag, "Maconomy-Response-Type: patch")
	c.contains(patch.body, `"recordsPatch":[{"operation":"update","row":0,"record":{"data":{"jobnumber":"1002","jobname":"Time machine"}`, `"linksPatch":[{`)
	c.expect(204, "POST "+instance+"/data/panes/table/", `{"data":{}}`, asJSON, patch.tags(), "Maconomy-Response-Type: none")
	c.as("alice:alice-password").expect(404, "GET "+instance+"/data", "")
	c.expect(204, "DELETE "+instance, "")
	c.expect(404, "GET "+instance+"/data", "")
}

func TestAwkwardKeys(t *testing.T) {
	c := signedIn(t)
	c.contains(c.expect(200, "GET "+v1+"/ACME%3Anotes/data;folder=plans%2F2030;subject=tea%3B%20then%20cake", "").body, "Bring cups.")
	c.contains(c.expect(200, "GET "+v1+"/acme:notes/data;folder;subject=loose%20note", "").body, "It has no folder.")
}

func TestRepliesFollowTheProxysHeaders(t *testing.T) {
	c := signedIn(t)
	r := c.expect(200, "GET http://erp.example"+v2+"/jobs/specification", "", "Accept-Encoding: br, gzip",
		"X-Forwarded-Proto: https", "Maconomy-Forwarded-Base-Path: maconomy-api", "Maconomy-RequestId: r1")
	unzipped, err := gzip.NewReader(strings.NewReader(r.body))
	if err != nil {
		t.Fatal(err)
	}
	body, _ := io.ReadAll(unzipped)
	c.contains(string(body), "https://erp.example/maconomy-api/containers/demo/jobs/search/card;foreignkey=")
	c.contains(r.header.Get("Cache-Control")+r.header.Get("Maconomy-RequestId"), "public", "no-transform", "r1")
}

func TestValuesOccurInTheirOwnFieldAlone(t *testing.T) {
	c := signedIn(t)
	var everything string
	for _, accept := range []string{"Accept: application/json", "Accept: application/xml"} {
		for _, path := range []string{"employees/filter?limit=0", "payroll/filter", "acme:notes/filter", "jobs/specification", "jobs/data;any"} {
			everything += c.expect(200, "GET "+v1+"/"+path, "", accept).body
		}
	}
	for field, container := range map[string]string{"salary": "employees", "bankaccount": "find_employee", "costprice": "jobs", "projectmanagernumber": "jobs", "netpay": "payroll"} {
		values := demo.Values(container, field)
		rest := regexp.MustCompile(field+`("?:"?|=")[-\w.]+|employeenumber=[-\w]+`).ReplaceAllString(everything, "")
		if !strings.Contains(everything, values[0]) || slices.ContainsFunc(values, func(v string) bool { return strings.Contains(rest, v) }) {
			t.Errorf("%s: %q should be found there, and only there", field, values)
		}
	}
}

func TestFileDrop(t *testing.T) {
	c := signedIn(t)
	drop := c.expect(201, "POST /filedrop/v1/demo/new", "").header.Get("Location")
	const form, asForm = "--b\r\nContent-Disposition: form-data; name=file\r\n\r\nreceipt\r\n--b--\r\n", "Content-Type: multipart/form-data; boundary=b"
	c.expect(404, "GET "+drop, "")
	c.expect(204, "POST "+drop, form, asForm)
	c.expect(409, "POST "+drop, form, asForm)
	c.headers = nil
	if got := c.expect(200, "GET "+drop, "").body; got != "receipt" {
		t.Errorf("downloaded %q", got)
	}
}

func TestUserSettings(t *testing.T) {
	c := signedIn(t)
	const root = "/usersettings/v1/demo"
	c.expect(400, "PUT "+root+"/theme", "{", asJSON)
	c.expect(415, "PUT "+root+"/theme", "{}", asXML)
	c.expect(204, "PUT "+root+"/theme", `{ "dark": true }`, asJSON)
	c.contains(c.expect(200, "GET "+root, "").body, "user-settings:key:theme", "{document-key}")
	c.contains(c.expect(200, "GET "+root+"/theme", "").body, `{ "dark": true }`)
	c.as("bob:bob-password").expect(404, "GET "+root+"/theme", "")
	c.expect(200, "DELETE "+root+"/theme", "")
	c.expect(404, "DELETE "+root+"/theme", "")
}
