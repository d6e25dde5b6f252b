package demo_test

import (
	"encoding/json"
	"encoding/xml"
	"html"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// These match links in both JSON and XML.
var (
	hrefSyntax     = regexp.MustCompile(`href"?[:=]"([^"]+)"[, ]"?rel"?[:=]"([^"]+)"`)
	templateSyntax = regexp.MustCompile(`(data:key:[^"]+)"[, ]"?template"?[:=]"([^"]+)"`)
)

type link struct{ rel, url string }

func (r response) links() []link {
	var all []link
	for _, m := range hrefSyntax.FindAllStringSubmatch(r.body, -1) {
		all = append(all, link{m[2], html.UnescapeString(m[1])})
	}
	for _, m := range templateSyntax.FindAllStringSubmatch(r.body, -1) {
		all = append(all, link{m[1], strings.ReplaceAll(m[2], "{container}", "employees")})
	}
	return all
}

func (l link) method() string {
	switch {
	case strings.HasSuffix(l.rel, ":delete"):
		return "DELETE"
	case strings.HasPrefix(l.rel, "action:"), l.rel == "instance:create", l.rel == "data:search",
		strings.HasPrefix(l.rel, "data:") && strings.Contains(l.url, "/instances/"):
		return "POST"
	}
	return "GET"
}

var varying = regexp.MustCompile(`/[0-9a-f-]{36}|(number|folder)[=;][^/]*|/\d+|row=\d+`)

// Writes outdate other links, so each link is reached on a server of its own,
// by following the same links from the start.
func TestEveryLinkWorks(t *testing.T) {
	starts := []string{"/"}
	for _, name := range []string{"employees", "jobs", "find_employee", "payroll", "acme%3Anotes"} {
		starts = append(starts, v1+"/"+name, v2+"/"+name)
	}
	for _, format := range []string{"json", "xml"} {
		seen := map[string]bool{}
		for _, start := range starts {
			for queue := [][]int{nil}; len(queue) > 0; queue = queue[1:] {
				if len(queue[0]) > 10 {
					t.Fatalf("the crawl from %s does not end", start)
				}
				for i, l := range follow(t, format, start, queue[0]).links() {
					kind := l.rel + " " + varying.ReplaceAllString(l.url, "")
					// A token is good for one shortname only.
					if !seen[kind] && !strings.HasSuffix(l.url, "/test") {
						seen[kind] = true
						queue = append(queue, append(slices.Clone(queue[0]), i))
					}
				}
			}
		}
		if t.Logf("%s: %d kinds of link", format, len(seen)); len(seen) < 150 {
			t.Errorf("%s: the crawl stopped early", format)
		}
	}
}

func follow(t *testing.T, format, start string, steps []int) response {
	c := signedIn(t)
	drop := c.expect(201, "POST /filedrop/demo/new", "").header.Get("Location")
	c.expect(204, "POST "+drop, "receipt", "Content-Type: application/octet-stream")
	c.headers = append(c.headers, "Accept: application/"+format, "Maconomy-File-Callback: <"+drop+">")
	r := c.expect(200, "GET "+start, "")
	for _, i := range steps {
		l := r.links()[i]
		r = c.expect(0, l.method()+" "+l.url, "", r.tags())
	}
	if r.status != 204 && (format == "json" && !json.Valid([]byte(r.body)) || format == "xml" && xml.Unmarshal([]byte(r.body), new(struct{})) != nil) {
		t.Fatalf("not %s: %.300s", format, r.body)
	}
	return r
}
