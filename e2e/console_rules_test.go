package e2e

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"example.com/postern/internal/testenv"
	"example.com/postern/internal/testenv/browser"
)

const editedRules = `# Søren keeps this file.
pay = */*.*salary* \
      */*.bankaccount   # also the vendors'

field.exclude  = $pay
data.exclude   = maconomy:payroll
filter.exclude = maconomy:payroll

[group it]
write.exclude = /maconomy:(jobs|vendors)/

[expect]
field.deny = maconomy:employees/card.basicsalary
`

func TestHideAFieldSeeWhoLosesSaveAndRollBack(t *testing.T) {
	t.Parallel()
	original := notepadUTF16(editedRules)
	c := startConsole(t, setup{rules: original})
	c.get(v1+"/jobs/filter", alice).is(200).has(`"jobname"`)
	c.awaitLog("jobname")
	b := c.browseAsAdmin()
	b.Follow(browser.Labelled("Access"))
	b.Follow(`//a[normalize-space()="maconomy:jobs"]`)
	b.Open(b.URL() + "&q=jobname")
	b.Follow(`//tr[contains(., "jobname")]/td[1]/a[.="Hide"]`)

	b.WaitForText("1 user would lose")
	contains(t, b.Text("#effects"), "maconomy:jobs/filter.jobname", "1 request by alice", "exposes nothing")
	b.CheckLooks("rules-hide")
	b.Click("#text")
	b.Click("#effects [data-line] button")
	equal(t, "the loss's line", browser.Eval[int](b, `(({value, selectionStart}) => value.slice(0, selectionStart).split("\n").length)(document.getElementById("text"))`), 5)
	b.Follow("#review")
	contains(t, b.Text(".diff ins"), "field.exclude  = $pay maconomy:jobs/filter.jobname")
	equal(t, "the marked word", b.Text(".diff ins mark"), "maconomy:jobs/filter.jobname")
	contains(t, b.Text("#expectations"), "1 of 1 hold")
	b.CheckLooks("rules-review")
	c.get(v1+"/jobs/filter", alice).is(200).has(`"jobname"`)
	b.Follow("#save")
	contains(t, b.Text(".notice.good"), "is in force")
	equal(t, "offers of unsaved text", b.Count("#earlier:not([hidden])"), 0)
	c.get(v1+"/jobs/filter", alice).is(200).lacks(`"jobname"`)
	equal(t, "the file", read(t, c.path("webaccess.ini")), notepadUTF16(strings.Replace(editedRules, "$pay", "$pay maconomy:jobs/filter.jobname", 1)))

	b.Follow(browser.Labelled("History"))
	contains(t, b.Text("#versions"), "alice", "outside the console")
	b.CheckLooks("rules-history")
	b.Follow("#versions a")
	contains(t, b.Text("main"), "Saved by alice", "filter.jobname")
	b.CheckLooks("rules-version")
	b.Follow(browser.Labelled("History"))
	b.Follow(browser.Labelled("Roll back…"))
	contains(t, b.Text("#effects"), "This change exposes something", "1 user would gain")
	b.CheckLooks("rules-rollback")
	b.Follow("#save")
	c.get(v1+"/jobs/filter", alice).is(200).has(`"jobname"`)
	equal(t, "the file", read(t, c.path("webaccess.ini")), original)
	contains(t, c.ok("", "audit", "--log", "audit.log", "--event", "changes"), "rules_save by alice", "rules_rollback by alice")
	equal(t, "rows by alice", strings.Count(c.ok("", "rules", "history", "--address", c.adminAddress()), "alice"), 2)
}

func TestTypingRulesAndAConflictingSave(t *testing.T) {
	t.Parallel()
	const markup = `# </textarea><img src=x onerror=alert(1)><script>alert(2)</script>`
	c := startConsole(t, setup{rules: "\n" + markup + "\n" + editedRules})
	c.get(v1+"/jobs/filter", alice).is(200)
	c.awaitLog("jobname")
	b := c.browseAsAdmin()
	b.Open(c.consoleURL("/rules?line=10"))
	equal(t, "the text", b.Value("#text"), c.rules)
	contains(t, b.Text(".colours"), markup)

	b.Type("field.ma")
	b.WaitFor(`document.querySelector("#offers:not([hidden])")?.innerText.trim() == "field.mask ="`)
	b.Type(kb.ArrowDown + kb.Enter + "maconomy:jobs/jobna")
	b.WaitFor(`document.querySelector("#offers:not([hidden])")?.innerText == "maconomy:jobs/*.jobname"`)
	b.CheckLooks("rules-completion")
	b.Type(kb.ArrowDown + kb.Enter)
	b.WaitFor(`document.querySelector("#matches").innerText.includes("maconomy:jobs/filter.jobname")`)
	contains(t, b.Value("#text"), "\nfield.mask = maconomy:jobs/*.jobname\n")
	b.WaitForText("part of the value of")
	b.Type(` <b>"`)
	b.WaitFor(`document.querySelector(".gutter .fault")?.innerText == "10"`)
	contains(t, b.Text("#check"), `"<b>"" holds a quotation mark`)
	b.CheckLooks("rules-fault")
	b.Type(strings.Repeat(kb.Backspace, 5) + kb.Tab)
	equal(t, "Tab has left the text", browser.Eval[bool](b, `document.activeElement.id != "text"`), true)
	mine := b.Value("#text")
	contains(t, mine, "\nfield.mask = maconomy:jobs/*.jobname\n")

	// The session ends, and the text waits in the tab.
	b.Follow(browser.Labelled("Sign out"))
	b.Open(c.link("alice"))
	b.Follow("button.primary")
	b.Open(c.consoleURL("/rules"))
	equal(t, "the text that was kept", b.Value("#text"), mine)

	b.Follow("#review")
	theirs := strings.Replace(c.rules, markup, markup+"<hr>", 1)
	write(t, c.path("webaccess.ini"), theirs)
	equal(t, "the status of a conflict", b.Follow("#save"), 409)
	equal(t, "their change", b.Text(".conflict ins"), markup+"<hr>")
	equal(t, "the text", b.Value("#text"), mine)
	equal(t, "the file", read(t, c.path("webaccess.ini")), theirs)
	b.CheckLooks("rules-conflict")
	b.DisableScripts()
	b.Follow(browser.Labelled("Add their change to my text"))
	b.CheckLooks("rules-without-scripts")
	b.Follow("#review")
	b.Follow("#save")
	equal(t, "the file", read(t, c.path("webaccess.ini")), strings.Replace(mine, markup, markup+"<hr>", 1))
}

func TestALongRuleFileAndALateAnswer(t *testing.T) {
	t.Parallel()
	var rules strings.Builder
	rules.WriteString("field.exclude =")
	for i := range 10_000 {
		fmt.Fprintf(&rules, " \\\n  maconomy:c%d/*.secret", i)
	}
	c := startConsole(t, setup{rules: rules.String()})
	b := c.browseAsAdmin()
	b.Open(c.consoleURL("/rules?line=9000"))
	b.WaitFor(`document.querySelector(".gutter .current")?.innerText == "9000"`)
	contains(t, b.Text(".colours .current"), "maconomy:c8998/")
	equal(t, "only the lines in view are drawn", b.Count(".colours > div > div") < 60, true)

	// The first check is answered after the second, and cannot be called off.
	browser.Eval[bool](b, `{
		const real = fetch;
		window.fetch = async (url, options) => {
			if (url != "/rules/check" || window.answer) return real(url, options);
			const reply = await real(url, {...options, signal: null}), text = await reply.text();
			await new Promise(resolve => window.answer = resolve);
			return {ok: true, text: () => text};
		};
		true
	}`)
	b.Type(`"`)
	b.WaitFor("window.answer")
	b.Type(kb.Backspace)
	b.WaitFor(`document.querySelector("#check").ariaBusy == "false"`)
	browser.Eval[bool](b, `(answer(), new Promise(resolve => setTimeout(resolve, 0, true)))`)
	contains(t, b.Text("#check"), "no faults")
}

func TestTheEditorShowsEachNodesVersion(t *testing.T) {
	t.Parallel()
	s := setup{store: onRedis(testenv.Redis(t).URL()), rules: "# 1", backend: newBackend(t)}
	here, other := startConsole(t, s), start(t, s)
	admin := here.visitAs("alice")
	await := func(what string, holds func(page string) bool) {
		testenv.Eventually(t, what, func() bool { return holds(admin.get("/rules").body) })
	}
	await("the other node is listed", func(page string) bool { return strings.Contains(page, fmt.Sprint(":", other.port)) })
	admin.get("/rules").has("A save writes this node's file").lacks("differs")

	old, saved := versionOf("# 1"), versionOf("# 2")
	admin.post("/rules/save", url.Values{"text": {"# 2"}, "base": {old}, "reviewed": {saved + " " + old + " " + old}}).is(303)
	await("the other node differs", func(page string) bool { return strings.Contains(page, "differs") })
	admin.get("/").has(fmt.Sprint(":", other.port))
	write(t, other.path("webaccess.ini"), "broken")
	await("the other node's file is not in force", func(page string) bool { return strings.Contains(page, "a file is not in force") })
	other.save("webaccess.ini", "# 2")
	await("the nodes agree", func(page string) bool { return !strings.Contains(page, "differs") })
	contains(t, other.ok("", "rules", "history", "--address", other.adminAddress()), "alice")
}
