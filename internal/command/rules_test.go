package command

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/audit/audittest"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
)

const (
	commonFile = "site/Custom/Definitions/webaccess.ini"
	testFile   = "site/Custom.test/Definitions/webaccess.ini"
)

func TestCheck(t *testing.T) {
	sh := newShell(t, map[string]string{
		"good.ini": "action.exclude = maconomy:*/*.print maconomy:*/*.deleteall",
		"bad.ini":  "data.exclud = m:a\ndata.include = $nowhere",
		commonFile: "action.exclude = */*.Delete",
		testFile:   "spare = m:a\naction.exclude = /.*\\.(print|update)/",
	})
	sh.expectExactly("rules check good.ini --strict", exitOK, "good.ini: no faults, 0 warnings\n")
	sh.expectExactly("rules check good.ini --json", exitOK, "{\n  \"faults\": [],\n  \"warnings\": [],\n  \"not_checked\": []\n}\n")
	sh.expect("rules check bad.ini", exitNo, "bad.ini:1: ", "bad.ini:2: ")
	sh.expect("rules check bad.ini --json", exitNo, `"file": "bad.ini"`, `"line": 2`)
	sh.expect("rules check missing.ini", exitNo, "missing.ini: ")
	sh.expect("rules check site", exitOK, "3 warnings",
		commonFile+`:1: warning: "*/*.Delete" names delete`, testFile+":1: warning: no rule uses", testFile+":2: warning: ", "names update")
	sh.expect("rules check site --strict", exitNo)
}

func TestExplain(t *testing.T) {
	sh := newShell(t, map[string]string{
		"a.ini":     "pay = maconomy:*/*.salary\nfield.exclude = $pay\nwrite.exclude = m:a\n[group hr]\nfield.exclude =",
		"bad.ini":   "data.exclud = m:a",
		"print.ini": "action.include = */*.print\nwrite.exclude = maconomy:payroll",
		commonFile:  "# none",
		testFile:    "data.exclude = m:a",
	})
	sh.expect("rules explain print.ini action jobs/card.delete", exitOK, "the write lists govern")
	sh.expect("rules explain print.ini action maconomy:payroll/card.update", exitNo, "write_refused")
	sh.expect("rules explain print.ini action maconomy:jobs/card.approve", exitNo, "action_refused")
	sh.expectExactly("rules explain a.ini field employees/card.Salary", exitNo,
		"denied: field.exclude has $pay, in which maconomy:*/*.salary matches (a.ini:1)\nreason: field_hidden\n")
	sh.expect("rules explain a.ini field employees/card.salary --group x --group HR", exitOK, "allowed: ", "[group hr]", "the rules have no [group x]")
	sh.expect("rules explain a.ini write m:a --json", exitNo, `"allowed": false`, `"reason": "write_refused"`, `"list": "write.exclude"`, `"line": 3`)
	sh.expectExactly("rules explain a.ini data m:a --json", exitOK, "{\n  \"allowed\": true\n}\n")
	sh.expect("rules explain a.ini data maconomy%3Apayroll", exitUnusable, "wrong shape")
	sh.expect("rules explain a.ini field salary", exitUnusable, "write it as namespace:container/pane.field")
	sh.expect("rules explain site data m:a", exitOK, "--shortname chooses another: test")
	sh.expect("rules explain site data m:a --shortname TEST", exitNo, testFile+":1", "container_closed")
	sh.expect("rules explain bad.ini data m:a", exitUnusable, "bad.ini:1: ")
	if err := os.Remove(commonFile); err != nil {
		t.Fatal(err)
	}
	sh.expect("rules explain site data m:a", exitUnusable, "no common file")
}

func request(user, installation, container string, status int) audit.Entry {
	return audit.Entry{
		Event: audit.Decision, Verdict: audit.Allowed, Status: status, User: user, Installation: installation,
		Description: audittest.Reaching(policy.Operation{Container: container, Endpoint: policy.Data}),
	}
}

func TestImpact(t *testing.T) {
	log := audittest.Log(request("ann", "demo", "m:a", 200), request("\x1b[2J\u009b", "test", "m:a", 200), request("ann", "demo", "m:a", 200))
	sh := newShell(t, map[string]string{
		"audit.log": log, "ragged.log": "starting\n" + log + log[:90], "empty": "",
		"idle.log": audittest.Log(audit.Entry{Event: audit.Decision, Verdict: audit.Refused, Status: 401}),
		"a.ini":    "data.exclude = m:a", "bad.ini": "data.exclud = m:a", commonFile: "# none", testFile: "data.exclude = m:a",
	})
	sh.expectExactly("rules impact empty a.ini --log audit.log", exitNo, `EFFECT  KIND  NAME  REQUESTS  RULE     WHO
loses   data  m:a   3         a.ini:1  ann (2), \x1b[2J\u009b (1)
Replayed 3 requests: 2 users would lose something, nobody would gain.
`)
	sh.expect("rules impact a.ini site --log audit.log", exitOK, "gains   data  m:a   2 ", "nobody would lose something, 1 user would gain")
	sh.given(log).expect("rules impact "+os.DevNull+" site --log - --log ragged.log --log idle.log --json", exitNo,
		`"requests": 6`, `"skipped_lines": 2`, `"file": "`+testFile, `"name": "\u001b[2J\u009b"`, "idle.log: no decision",
		"ragged.log: skipped 1 line, not of the audit log (first: line 1)", "ragged.log: skipped 1 line, cut short or damaged (first: line 5)")
	sh.expect("rules impact a.ini a.ini --log audit.log --json", exitOK, `"changes": []`)
	for args, want := range map[string]string{
		"a.ini a.ini --log empty":                       "holds no decision",
		"a.ini a.ini --log idle.log":                    "holds no decision",
		"a.ini a.ini --log a.ini":                       "holds no decision",
		"a.ini a.ini --log site":                        "site: the folder holds no file",
		"a.ini a.ini --log audit.log --log missing.log": "missing.log",
		"missing.ini a.ini --log audit.log":             "missing.ini",
		"a.ini bad.ini --log audit.log":                 "bad.ini:1: ",
		"a.ini empty --log audit.log":                   "the file is empty",
	} {
		sh.expect("rules impact "+args, exitUnusable, want)
	}
}

func TestImpactCanFailOnAGain(t *testing.T) {
	sh := newShell(t, map[string]string{"audit.log": audittest.Log(request("ann", "demo", "m:a", 403)), "closed.ini": "data.exclude = m:a", "open.ini": "# none"})
	for args, want := range map[string]int{
		"closed.ini open.ini": exitOK, "closed.ini open.ini --fail-on gain": exitNo, "closed.ini open.ini --fail-on any": exitNo,
		"open.ini closed.ini": exitNo, "open.ini closed.ini --fail-on gain": exitOK, "open.ini closed.ini --fail-on any": exitNo,
		"open.ini open.ini --fail-on any": exitOK, "open.ini open.ini --fail-on gains": exitUnusable,
	} {
		sh.expect("rules impact --log audit.log "+args, want)
	}
}

func TestRolledLogsAreReadOnceEach(t *testing.T) {
	line := func(container string, day int) string {
		at := time.Date(2030, 1, day, 12, 0, 0, 0, time.Local).Unix()
		return fmt.Sprintf(`{"ts":%d,"event":"decision","verdict":"allowed","format":2,"operations":[{"container":%q,"endpoint":"data"}]}`, at, container)
	}
	var packed bytes.Buffer
	archive := gzip.NewWriter(&packed)
	fmt.Fprint(archive, line("m:payroll", 1))
	archive.Close()
	const rolled = "logs/audit-2030-01-01T12-00-00.000-size.log.gz"
	sh := newShell(t, map[string]string{
		"logs/audit.log": line("m:a", 9), rolled: packed.String(), "logs/audit.log.1": line("m:a", 5),
		"logs/audit-2030-01-03T12-00-00.000-size.log": line("m:a", 3), "logs/audit-2030-01-03T12-00-00.000-size.log.gz": packed.String()[:20],
		"logs/audit-test.log": line("m:a", 20), "a.ini": "data.exclude = m:payroll",
	})
	const impact = "rules impact " + os.DevNull + " a.ini --log "
	sh.expect(impact+"logs/audit.log", exitNo, "m:payroll", "Replayed 4 requests", "covers 2030-01-01 12:00 to 2030-01-09 12:00", "4 files")
	sh.expect(impact+"logs/audit.log --log ./"+rolled, exitNo, "Replayed 4 requests")
	sh.expect(impact+"logs", exitNo, "Replayed 5 requests", "2030-01-20")
	sh.expect(impact+"logs/audit-2030-01-0* --json", exitNo, `"requests": 2`, `"from": "2030-01-01T12:00:00`)
	sh.expect(impact+"logs/other*", exitUnusable, "no file matches")
	sh.expect("rules suggest --log logs/audit.log", exitOK, "m:payroll", "covers 2030-01-01")
}

func TestImpactSaysWhatALogCannotTell(t *testing.T) {
	entry := request("ann", "demo", "m:a", 200)
	entry.Request.AddObstacle(refusal.Because(refusal.Unfilterable, "It is plain text."), policy.HidesFieldOf("m:a"))
	whole := audittest.Log(entry)
	entry.Incomplete = true
	sh := newShell(t, map[string]string{
		"whole.log": whole, "old.log": strings.Replace(whole, `"format":2,`, "", 1), "short.log": audittest.Log(entry), "a.ini": "field.exclude = m:a/*.x",
	})
	const impact = "rules impact " + os.DevNull + " a.ini --log "
	sh.expect(impact+"whole.log", exitNo, "unfilterable  m:a [1]", "a.ini:1", "[1] It is plain text.")
	sh.expect(impact+"old.log", exitNo, "an earlier version of Postern logged 1 request", "cannot tell")
	sh.expect(impact+"short.log", exitNo, "lacks some names of 1 request")
	if _, _, notes := sh.run(impact + "whole.log"); strings.Contains(notes, "note:") {
		t.Error(notes)
	}
}

func TestSuggest(t *testing.T) {
	sh := newShell(t, map[string]string{
		"good.log":   audittest.Log(request("ann", "demo", "m:b", 200), request("bo", "demo", "m:a", 204)),
		"failed.log": audittest.Log(request("ann", "demo", "m:typo", 404)),
	})
	const want = `# The containers that the recorded traffic used. All others are closed.

specification.exclude = *

filter.exclude = *

data.exclude = *
data.include = \
    m:a \
    m:b

write.exclude = *
`
	sh.expectExactly("rules suggest --log good.log --log failed.log", exitOK, want)
	sh.expect("rules suggest --log good.log --log failed.log --json", exitOK, `"list": "data"`, `"m:b"`, "left out 1 request")
	sh.expect("rules suggest --log failed.log", exitUnusable, "no request in the log succeeded")
	sh.write("new.ini", want)
	sh.expect("rules check new.ini --strict", exitOK)
	sh.expect("rules impact "+os.DevNull+" new.ini --log good.log", exitOK)
}
