package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"example.com/postern/internal/testenv/browser"
)

// goBack presses the browser's Back, and waits for the editor.
func goBack(b *browser.Browser) {
	browser.Eval[bool](b, `(window.left = true, setTimeout(() => history.back()), true)`)
	b.WaitFor(`!window.left && document.querySelector("#shortcuts:not([hidden])")`)
}

func TestUnsavedRulesAreNotLost(t *testing.T) {
	t.Parallel()
	c := startConsole(t, setup{rules: editedRules, site: "group it alice carol\ngroup audit bob"})
	c.get(v1+"/jobs/filter", alice).is(200)
	c.awaitLog("jobname")
	b := c.browseAsAdmin()
	b.Open(c.consoleURL("/rules?line=1"))
	b.Type("# one" + kb.Enter)
	b.Follow(browser.Labelled("Access"))
	b.Open(c.consoleURL("/rules?line=5"))
	b.WaitFor(`document.querySelector(".colours .current")?.innerText.startsWith("field.exclude")`)
	contains(t, b.Text("#earlier"), "have not saved")
	b.Type("# two" + kb.Enter)
	typed := "# one\n" + strings.Replace(editedRules, "field.exclude", "# two\nfield.exclude", 1)
	equal(t, "the text", b.Value("#text"), typed)

	// Hide adds to that text, and Back leads to no older one.
	b.Follow(browser.Labelled("Access"))
	b.Open(c.consoleURL("/access/container?name=maconomy:jobs&q=jobname"))
	b.Click(`//tr[contains(., "jobname")]/td[1]/a[.="Hide"]`)
	b.WaitFor(`document.querySelector("#hiding:not([hidden]) ~ #earlier:not([hidden])") && document.readyState == "complete"`)
	typed = strings.Replace(typed, "$pay", "$pay maconomy:jobs/filter.jobname", 1)
	equal(t, "the text with the field hidden", b.Value("#text"), typed)
	b.CheckLooks("rules-resumed")
	b.Follow(browser.Labelled("Rules"))
	typed += "# three"
	b.Fill("#text", typed)
	goBack(b)
	equal(t, "the text after Back", b.Value("#text"), typed)

	browser.Eval[bool](b, `(window.confirm = () => false, true)`)
	b.Click("#discard")
	for user, want := range map[string]string{"carol": editedRules, "alice": typed} {
		b.Follow(browser.Labelled("Sign out"))
		b.Open(c.link(user))
		b.Follow("button.primary")
		b.Open(c.consoleURL("/rules"))
		equal(t, user+"'s text", b.Value("#text"), want)
	}
}

func TestTheEditorAfterASave(t *testing.T) {
	t.Parallel()
	c := startConsole(t, setup{rules: "# 1"})
	b := c.browseAsAdmin()
	b.Follow(browser.Labelled("Rules"))
	for _, text := range []string{"# 2", "# 3"} {
		b.Fill("#text", text)
		equal(t, "notices of a save above a new text", b.Count("#saved"), 0)
		b.Follow("#review")
		b.Follow("#save")
		contains(t, b.Text("#saved"), "is in force")
	}
	goBack(b)
	equal(t, "the text after Back", b.Value("#text"), "# 3")
	b.Fill("#text", "# 4")
	b.Follow("#discard")
	equal(t, "the text after Discard", b.Value("#text"), "# 3")

	browser.Eval[bool](b, `(window.real = fetch, true)`)
	for answer, want := range map[string]string{
		`real(url, {...options, credentials: "omit"})`: "Your session has ended",
		`new Response("", {status: 503})`:              "cannot use its store",
		`Promise.reject(new TypeError())`:              "does not answer",
	} {
		browser.Eval[bool](b, `(window.fetch = async (url, options) => `+answer+`, true)`)
		b.Fill("#text", "# "+answer)
		b.WaitForText(want)
		equal(t, "causes", b.Count("#unanswered > :not([hidden])"), 1)
	}
}

func TestCompletionInsideAWord(t *testing.T) {
	t.Parallel()
	c := startConsole(t, setup{rules: "# 1"})
	c.get(v1+"/jobs/filter", alice).is(200)
	c.awaitLog("jobname")
	b := c.browseAsAdmin()
	b.Follow(browser.Labelled("Rules"))
	for _, each := range []struct{ text, typed, offer, want string }{
		{"field.mask = maconomy:jobs/*.jobn|ame a:b", "", "maconomy:jobs/*.jobname", "field.mask = maconomy:jobs/*.jobname a:b"},
		{`field.mask = maconomy:jobs/*.jobn|x\`, "a", "maconomy:jobs/*.jobname", `field.mask = maconomy:jobs/*.jobname\`},
		{"field.mask = maconomy:jo|bz/*.x", "", "maconomy:jobs/", "field.mask = maconomy:jobs/*.x"},
		{"field.ma|ks  = a:b", "", "field.mask = ", "field.mask = a:b"},
		{"[group i|x] # it", "", "[group it]", "[group it] # it"},
		{"data.exclude = |a:b", "maconomy:job", "maconomy:jobs", "data.exclude = maconomy:jobs a:b"},
	} {
		before, after, _ := strings.Cut(each.text, "|")
		b.Fill("#text", before+after)
		b.Type(strings.Repeat(kb.ArrowLeft, len(after)) + each.typed)
		browser.Eval[bool](b, `document.activeElement.dispatchEvent(new KeyboardEvent("keydown", {key: " ", ctrlKey: true}))`)
		b.Click(fmt.Sprintf(`//ul[@id="offers" and not(@hidden)]/li[.=%q]`, each.offer))
		equal(t, each.text, b.Value("#text"), each.want)
	}
}

func TestThePanelsOfAnEditThatExposes(t *testing.T) {
	t.Parallel()
	c := startConsole(t, setup{rules: editedRules})
	for _, container := range []string{"jobs", "employees", "find_employee"} {
		c.get(v1+"/"+container+"/filter", alice).is(200)
	}
	c.awaitLog("find_employee")
	b := c.browseAsAdmin()
	b.Open(c.consoleURL("/access/container?name=maconomy:employees&q=name1"))
	b.Follow(`//tr[contains(., "name1")]/td[1]/a[.="Hide"]`)
	b.CheckLooks("rules-other-containers")
	b.Follow(browser.Labelled("Hide it in maconomy:find_employee"))
	hidden := b.Value("#text")
	contains(t, hidden, "maconomy:find_employee/filter.name1")

	b.Fill("#text", strings.Replace(hidden, "$pay", "maconomy:employes/*.name2", 1)+"[group audit]\nfield.exclude = maconomy:jobs/*")
	b.WaitForText("matches no known name")
	b.WaitForText("This change exposes something")
	b.WaitFor(`document.querySelector("#matches .names")?.getBoundingClientRect().top + scrollY < innerHeight`)
	equal(t, "the effects are longer than the window", browser.Eval[bool](b, `document.querySelector("#effects").scrollHeight > innerHeight`), true)
	b.CheckLooks("rules-long-panels")

	b.Fill("#text", strings.Replace(hidden, "$pay", "$pay maconomy:employes/*.name2", 1))
	b.Follow("#review")
	contains(t, b.Text("#unmatched"), "maconomy:employes/*.name2 in line 5")
	b.CheckLooks("rules-misspelt")
	b.Follow("#save")
	c.get(v1+"/find_employee/filter", alice).is(200).lacks(`"name1"`)
}
