package e2e

import (
	"os"
	"strings"
	"testing"
	"unicode/utf16"

	"example.com/postern/internal/testenv"
)

func (g *gateway) awaitStatus(target, who string, status int) {
	g.t.Helper()
	testenv.Eventually(g.t, "the new rules are in force", func() bool { return g.get(target, who).status == status })
}

func notepadUTF16(text string) string {
	var saved []byte
	for _, unit := range utf16.Encode([]rune("\uFEFF" + strings.ReplaceAll(text, "\n", "\r\n"))) {
		saved = append(saved, byte(unit), byte(unit>>8))
	}
	return string(saved)
}

func TestRulesReload(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: usualRules})
	jobs, file := v1+"/jobs/filter?limit=1", g.path("webaccess.ini")
	const inForce = `postern_rules_in_force{rules="webaccess.ini"} `

	write(t, file+".new", notepadUTF16("filter.exclude = maconomy:payroll \\ \n\t/.*:JOB(s|tasks)/\n"))
	must(t, os.Rename(file+".new", file))
	g.awaitStatus(jobs, alice, 403)
	g.get(v1+"/jobs", alice).is(200).lacks("data:filter").has("data:any-key")

	write(t, file, "filter.exlude = nothing")
	g.awaitLog("the last good rules stay in force")
	g.get(jobs, alice).is(403)
	contains(t, g.metrics(), inForce+"0")
	out, code := g.cli("", "rules", "check", "webaccess.ini")
	equal(t, "check's exit code", code, 1)
	contains(t, out, "webaccess.ini:1: ", "filter.exclude")

	write(t, file, usualRules)
	g.awaitStatus(jobs, alice, 200)
	contains(t, g.metrics(), inForce+"1")
	for name, want := range map[string]int{"jobs": 0, "Payroll": 1} {
		_, code = g.cli("", "rules", "explain", "webaccess.ini", "data", name)
		equal(t, "explain's exit code for "+name, code, want)
	}
	_, code = g.cli("", "rules", "explain", "webaccess.ini", "dta", "jobs")
	equal(t, "explain's exit code for no list", code, 2)
}

func TestRulesByShortname(t *testing.T) {
	t.Parallel()
	g := prepare(t, setup{site: "rules custom"})
	write(t, g.path("custom/Custom/Definitions/webaccess.ini"), "filter.exclude = maconomy:jobs")
	write(t, g.path("custom/Custom.test/Definitions/webaccess.ini"), "filter.exclude = maconomy:payroll")
	g.launch()
	for path, status := range map[string]int{"demo/jobs": 403, "demo/payroll": 200, "test/jobs": 200, "TEST/payroll": 403, "%74est/payroll": 403} {
		g.get("/containers/v1/"+path+"/filter", alice).is(status)
	}
}

func TestGroupsWritesAndActions(t *testing.T) {
	t.Parallel()
	g := start(t, setup{site: "group hr Alice", rules: usualRules + `
write.exclude = maconomy:employees
action.exclude = maconomy:*/*.print
[group hr]
field.exclude = */*.bankaccount
write.exclude =`})
	hr, staff := g.signIn(alice), g.signIn(bob)
	employee, job := v1+"/employees/data;employeenumber=101", v1+"/jobs/data;jobnumber=1001"
	atOnce(40, func(i int) reply {
		if i%2 == 0 {
			return g.get(employee, hr).has(`"salary"`, "action:update").lacks("bankaccount", "action:print")
		}
		return g.get(employee, staff).has("Ada Example").lacks("salary", "action:update", "action:delete")
	})
	g.post(employee+"/card/0", `{"data":{"name1":"x"}}`, staff, asJSON).refused(403, "write_refused")
	g.post(v1+"/employees/data/card/init", "", staff).refused(403, "write_refused")
	g.get(v1+"/employees/specification", staff).is(200).lacks("action:update")
	g.post(v2+"/employees/filter", "{}", staff, asJSON).is(200)
	g.post(v2+"/employees/instances", "{}", staff, asJSON).is(200)
	g.post(employee+"/card/0", `{"data":{"salary":1}}`, hr, asJSON, g.get(employee, hr).tag("card")).is(200)
	for _, print := range []string{"/card/0/print", "/card/0/PRINT/", "/card/0/action;name=Print"} {
		g.post(job+print, "", hr).refused(403, "action_refused")
	}
	g.post(job+"/card/0/action;name=approve", "", staff, g.get(job, staff).tag("card")).is(200)

	g.site = "group hr bob"
	g.reload()
	g.get(employee, hr).is(200).lacks("salary")
	g.get(employee, staff).is(200).has("salary")
}

func TestFromNoRulesToEnforcement(t *testing.T) {
	t.Parallel()
	g := start(t, setup{})
	g.get(v1+"/employees/filter", alice).is(200)
	g.get(v1+"/employees/filter?orderby=salary&fields=name1", bob).is(200)
	g.get(v1+"/jobs/data;jobnumber=1001", bob, "Maconomy-RequestId: last").is(200)
	g.awaitLog(`"last"`)

	suggested, err := command(g.dir, "rules", "suggest", "--log", "audit.log").Output()
	must(t, err)
	write(t, g.path("suggested.ini"), string(suggested))
	write(t, g.path("none.ini"), "")
	g.ok("", "rules", "check", "suggested.ini")
	g.ok("", "rules", "impact", "none.ini", "suggested.ini", "--log", "audit.log")

	write(t, g.path("new.ini"), string(suggested)+"field.exclude = maconomy:*/*.*salary*\n")
	out, code := g.cli("", "rules", "impact", "suggested.ini", "new.ini", "--log", "audit.log")
	equal(t, "impact's exit code", code, 1)
	contains(t, out, "alice", "bob", "maconomy:employees/filter.salary", "new.ini:")

	g.site = "rules new.ini report_only"
	g.reload()
	g.get(v1 + "/payroll/filter").is(401)
	g.get(v1+"/payroll/filter", alice).is(200).has("netpay")
	g.get(v1+"/employees/filter?orderby=salary", alice).is(200).has(`"salary":`)
	g.get(v1+"/employees/filter", alice).is(200).has(`"salary":`)
	g.backend.answer("/employees/filter?odd", 200, "not JSON", asJSON)
	equal(t, "a reply that cannot be read", g.get(v1+"/employees/filter?odd", alice).is(200).body, "not JSON")
	g.awaitLog("would_hide")
	contains(t, g.Output(), "report_only is on", `"verdict":"would_refuse","reason":"container_closed"`, `"verdict":"would_refuse","reason":"field_hidden"`)

	g.site = "rules new.ini"
	g.reload()
	g.get(v1+"/payroll/filter", alice).refused(403, "container_closed")
	g.get(v1+"/employees/filter", alice).is(200).lacks("salary")
}
