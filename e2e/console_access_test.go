package e2e

import (
	"encoding/json"
	"fmt"
	"html"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/postern/internal/testenv/browser"
	"example.com/postern/internal/testenv/identity"
)

// await asks for a page until it has a text.
func (v *visitor) await(path, text string) reply {
	v.site.t.Helper()
	var got reply
	v.site.Await(path+" with "+text, func() bool {
		got = v.get(path)
		return strings.Contains(got.body, text)
	})
	return got
}

// firstVerdict returns the word in the first column of a row of a container's page, and the line that it leads to.
func (r reply) firstVerdict(title, detail string) (word, line string) {
	r.t.Helper()
	found := regexp.MustCompile(`<bdi>` + title + `</bdi> <small><bdi>` + detail + `</bdi></small></th><td><[ab] class="\w+"(?: href="(.*?)")?[^>]*>(.*?)<`).FindStringSubmatch(r.body)
	if found == nil {
		r.t.Fatalf("%s has no row %s %s:\n%s", r.request, title, detail, r.body)
	}
	rule, err := url.Parse(html.UnescapeString(found[1]))
	must(r.t, err)
	return found[2], rule.Query().Get("line")
}

// The second group's laxer fields must not combine with the first one's open container.
const twoGroupRules = `data.exclude = maconomy:payroll
filter.exclude = maconomy:payroll
field.exclude = */*.netpay */*.salary
field.mask = */*.bankaccount */*.payee
[group payroll]
data.exclude =
filter.exclude =
[group hr]
field.exclude =
[scope jobs]
filter.include = maconomy:employees maconomy:payroll
field.exclude = */*.department
`

func TestTheGridAgreesWithExplainAndWithRequests(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"", "report_only"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			for folder, rules := range map[string]string{"Custom": twoGroupRules, "Custom.test": "field.exclude = */*.payee\n[scope jobs]\nfilter.include = maconomy:payroll\n"} {
				must(t, os.MkdirAll(filepath.Join(dir, folder, "Definitions"), 0o700))
				write(t, filepath.Join(dir, folder, "Definitions", "webaccess.ini"), rules)
			}
			c := startConsole(t, setup{site: fmt.Sprintf("rules %q\ngroup hr alice\ngroup payroll alice\n%s%s", dir, mode, account)})
			callers := map[string]string{"alice": alice, "bob": bob, "key:reports": bearerHeader(c.createKey("reports", "--group", "payroll"))}
			c.get(v1+"/employees/filter", bob).is(200) // so that the log tells of the shortname
			v := c.visitAs("bob")
			for _, shortname := range []string{"demo", "test"} {
				v.await("/access/container?name=maconomy:payroll&q=netpay&shortname="+shortname, "filter</bdi></small></th><td")
				v.await("/access/container?name=maconomy:jobs&q=jobname&shortname="+shortname, "<bdi>jobname</bdi>")
				for user, credentials := range callers {
					for _, name := range []string{"payroll.netpay", "payroll.payee", "employees.salary", "employees.department"} {
						container, field, _ := strings.Cut(name, ".")
						what := fmt.Sprint(user, " at ", shortname, ": ", name)
						query := url.Values{"name": {"maconomy:" + container}, "q": {field}, "as": {user}, "shortname": {shortname}}
						word, line := v.get("/access/container?"+query.Encode()).is(200).firstVerdict(field, "filter")
						equal(t, what, word, c.get("/containers/v1/"+shortname+"/"+container+"/filter", credentials).shownOf(field))
						if mode == "" {
							equal(t, what+", explained", word+" "+line, c.explainField(dir, "maconomy:"+container+"/filter."+field, user, shortname))
						}
					}
				}
			}
		})
	}
}

// shownOf says in the grid's words how much of a field a filter's reply has.
func (r reply) shownOf(field string) string {
	value := regexp.MustCompile(`"` + field + `": ?("?.)`).FindStringSubmatch(r.body)
	switch {
	case r.reason() == "container_closed":
		return "closed"
	case value == nil:
		r.is(200)
		return "hidden"
	case value[1] == `"*`:
		return "masked"
	}
	return "shown"
}

// explainField returns the answer of `rules explain` in the grid's words, with its line.
func (g *gateway) explainField(rules, name, user, shortname string) string {
	out, _ := g.cli("", "rules", "explain", rules, "field", name, "--user", user, "--shortname", shortname, "--config", "Caddyfile", "--json")
	var answer struct {
		Access, Reason string
		Line           json.Number
	}
	_, members, _ := strings.Cut(out, "{")
	must(g.t, json.NewDecoder(strings.NewReader("{"+members)).Decode(&answer))
	word := strings.Replace(answer.Access, "open", "shown", 1)
	if answer.Reason == "container_closed" {
		word = "closed"
	}
	return word + " " + answer.Line.String()
}

func TestViewAsSaysWhatItCannotKnow(t *testing.T) {
	t.Parallel()
	provider := identity.Provider(t)
	c := startConsole(t, setup{rules: twoGroupRules, site: oidcBlock(provider, "https://app.example/") + account})
	v := c.visitAs("alice")
	v.get("/access?as=carol").is(200).has("the audit log has no request of this user")
	c.get(v1+"/employees/filter", grant("https://app.example/", provider.Code(t, "carol", []string{"hr"}, "https://app.example/"))).is(200).has("salary")
	word, _ := v.await("/access/container?name=maconomy:employees&q=salary&as=Carol", "last request").has("is in <bdi>hr</bdi>").firstVerdict("salary", "filter")
	equal(t, "carol's salaries", word, "shown")

	c.ok("", "users", "disable", "carol")
	v.get("/access?as=carol").has("has disabled this name")
	v.get("/access?as=key:nothing").is(404).has("no key <bdi>key:nothing")
	c.keysOK("", "create", "old", "--scope", "gone")
	v.get("/access?as=key:old").has("no [scope gone]")
	c.keysOK("", "revoke", "old")
	v.get("/access?as=key:old").has("The key is revoked")
}

func TestATypedLoginReadsTheSpecificationsOnce(t *testing.T) {
	onEachStore(t, func(t *testing.T, store string) {
		c := startConsole(t, setup{store: store, rules: usualRules, site: "lockout {\naccount 2\n}"})
		c.get(v1+"/jobs/filter", bob).is(200)
		v := c.visitAs("alice")
		v.await("/access/names", "only to users who have signed in")
		login := func(user, password string) reply {
			return v.post("/access/names", url.Values{"shortname": {"demo"}, "user": {user}, "password": {password}})
		}
		login("robot", "marker-wrong").is(422).has(`value="robot"`).lacks("marker-wrong")
		login("robot", "marker-wrong-too").is(422)
		login("robot", "robot-password").is(422)
		c.get(v1+"/jobs/filter", basic("robot", "robot-password")).refused(429, "locked_out")

		open := c.backend.maconomy.Sessions()
		login("gateway", "gateway-password").is(303)
		v.await("/access/names", "6 containers").has("as <bdi>gateway</bdi>")
		equal(t, "sessions at the backend", c.backend.maconomy.Sessions(), open)
		c.awaitLog(`"user":"gateway","by":"alice"`)
		lacks(t, c.logs(), "marker-wrong", "gateway-password")

		asked := len(c.backend.seen("/specification"))
		c.crash()
		c.visitAs("bob").await("/access?q=subject", "acme:").has("Names from the specifications of <bdi>demo</bdi>")
		equal(t, "specifications asked for", len(c.backend.seen("/specification")), asked)
	})
}

func TestAccessInABrowser(t *testing.T) {
	t.Parallel()
	const markup = "<img src=x onerror=alert(1)>"
	rules := "write.exclude = maconomy:<marquee>x maconomy:employees\naction.exclude = */*.approve\nfield.readonly = */*.jobname\nservice.exclude = filedrop\n" +
		twoGroupRules + "[group <i>temps]\ndata.exclude = *\n"
	c := startConsole(t, setup{rules: rules, site: "group hr bob\ngroup payroll bob\ngroup <i>temps \"" + markup + "\"" + account})
	c.backend.answer("notes/specification", 200, `{"panes":{"card":{"fields":{"`+markup+`":{}}}}}`, "Content-Type: application/json")
	c.get(v1+"/jobs/filter", bob).is(200)
	c.visitAs("alice").await("/access", "Names from the specifications")
	b := c.browseAsAdmin()
	b.Follow(browser.Labelled("Access"))
	contains(t, b.Text(".matrix"), "maconomy:<marquee>x", "<i>temps", "filedrop", "1 hidden")
	b.CheckLooks("access")

	b.Type("/onerror")
	b.WaitForText("1 container.")
	contains(t, b.Text(".containers"), "acme:notes", markup)
	b.Fill("[name=q]", "no such name")
	b.WaitForText("No container or field matches")
	b.CheckLooks("access-nothing")
	b.Fill("[name=q]", "")
	b.Fill("[name=as]", markup)
	b.Type("\r")
	b.WaitForText(markup + " is in <i>temps")
	equal(t, "elements made of names", b.Count("main :is(img, marquee), thead i"), 0)

	b.Fill("[name=as]", "bob")
	b.Choose("[name=show]", "restricted")
	b.WaitFor(`location.search == "?show=restricted&as=bob"`)
	lacks(t, b.Text(".containers"), "popup_currencytype")
	b.CheckLooks("access-as")
	b.Follow(`//a[contains(., "maconomy:payroll")]`)
	contains(t, b.Text(".members"), "netpay", "hidden", "masked")
	b.Follow(`//tr[contains(., "netpay")]/td[1]/a`)
	contains(t, b.URL(), "/rules?", "line=7")

	b.Open(c.consoleURL("/access/container?name=maconomy:employees"))
	b.CheckLooks("access-container")
	browser.Eval[bool](b, `document.querySelector("[name=as]").focus(), true`)
	b.Type("\t\r")
	b.WaitFor(`document.activeElement.matches(".matrix + footer")`)
	b.Fill("[name=q]", "basesalaryrate")
	b.WaitForText("2 fields")
	b.Follow(`//tr[contains(., "basesalaryrate")]/td[1]/a[.="Hide"]`)
	contains(t, b.Value("textarea"), "maconomy:employees/card.basesalaryrate", "maconomy:employees/filter.basesalaryrate")
	b.Open(c.consoleURL("/access/names"))
	b.CheckLooks("access-names")
}
