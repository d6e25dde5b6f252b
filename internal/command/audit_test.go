package command

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"fmt"
	"io"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/audit/audittest"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
)

const employees = "maconomy:employees"

// served returns a decision whose request id is its user's name.
func served(user, container string, change func(*audit.Entry, *policy.Fields)) audit.Entry {
	e := audit.Entry{
		Event: audit.Decision, Verdict: audit.Allowed, Status: 200, User: user, RequestID: user, Method: "GET", Route: "/" + container,
		Site: "erp.example.com", Description: audittest.Reaching(policy.Operation{Container: container, Endpoint: policy.Data}),
	}
	pane := audittest.Record(container, "card", "name1")
	if change(&e, &pane); pane.Container != "" {
		e.Reply.Panes = []policy.Fields{pane}
	}
	return e
}

func showing(fields ...string) func(*audit.Entry, *policy.Fields) {
	return func(_ *audit.Entry, pane *policy.Fields) { pane.Shown = fields }
}

var stamp = regexp.MustCompile(`"ts":[\d.]+`)

func loggedAt(at time.Time, entries ...audit.Entry) string {
	return stamp.ReplaceAllString(audittest.Log(entries...), fmt.Sprintf(`"ts":%d`, at.Unix()))
}

// column returns a column of a command's CSV, with the cells parted by commas.
func (sh *shell) column(line string, names ...string) string {
	sh.Helper()
	code, stdout, stderr := sh.run(line + " --csv")
	text, marked := strings.CutPrefix(stdout, "\uFEFF")
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if code != exitOK || !marked || err != nil {
		sh.Fatalf("%s: exit code %d, %v\n%s%s", line, code, err, stdout, stderr)
	}
	var cells []string
	for _, row := range rows[1:] {
		var words []string
		for _, name := range names {
			words = append(words, row[slices.Index(rows[0], name)])
		}
		cells = append(cells, strings.TrimSpace(strings.Join(words, " ")))
	}
	return strings.Join(cells, ", ")
}

func (sh *shell) expectColumn(line, want string, names ...string) {
	sh.Helper()
	if got := sh.column(line, names...); got != want {
		sh.Errorf("%s:\n got %s\nwant %s", line, got, want)
	}
}

func TestAuditFindsWhoGotAField(t *testing.T) {
	salary := []string{"Salary"}
	naming := func(container string) []policy.Field { return []policy.Field{{Name: container + "/card.salary"}} }
	unread := func(removed bool) []policy.Part {
		obstacle := policy.Obstacle{Reason: refusal.UnreadableReply, If: []policy.Condition{policy.AnyRule}}
		return []policy.Part{{Kind: policy.WholeReply, Needs: []policy.Facts{{Obstacles: []policy.Obstacle{obstacle}}}, Removed: removed}}
	}
	var entries []audit.Entry
	add := func(user string, change func(*audit.Entry, *policy.Fields)) {
		entries = append(entries, served(user, employees, change))
	}
	add("shown", showing("Salary"))
	add("other", showing("salarycode"))
	add("hidden", func(_ *audit.Entry, p *policy.Fields) { p.Hidden = salary })
	add("masked", func(_ *audit.Entry, p *policy.Fields) { p.Masked = salary })
	add("reported", func(e *audit.Entry, p *policy.Fields) {
		e.Verdict, p.Shown, p.WouldHide = audit.WouldHide, salary, salary
	})
	add("broken", func(e *audit.Entry, p *policy.Fields) { e.Verdict, p.Shown = audit.Refused, salary })
	add("specification", func(_ *audit.Entry, p *policy.Fields) { p.Holds, p.Shown = policy.Names, salary })
	add("sorted", func(e *audit.Entry, _ *policy.Fields) { e.Request.Fields = naming(employees) })
	add("unread", func(e *audit.Entry, _ *policy.Fields) { e.Reply.Parts = unread(false) })
	add("withheld", func(e *audit.Entry, _ *policy.Fields) {
		e.Verdict, e.Status, e.Reply.Parts = audit.Refused, 502, unread(true)
	})
	add("incomplete", func(e *audit.Entry, _ *policy.Fields) { e.Incomplete = true })
	add("linked", func(e *audit.Entry, _ *policy.Fields) {
		e.Reply.Parts = []policy.Part{{Kind: policy.Link, Needs: []policy.Facts{{Fields: naming(employees)}}}}
	})
	add("obstacle", func(e *audit.Entry, _ *policy.Fields) {
		e.Request.Obstacles = []policy.Obstacle{{Reason: refusal.MalformedBody, If: []policy.Condition{policy.HidesFieldOf(employees)}}}
	})
	add("filter", func(_ *audit.Entry, p *policy.Fields) { p.Pane, p.Shown = "filter", salary })
	entries = append(entries, served("nested", "ledgersmb:invoices", showing("lines.salary")),
		served("layout", "moneyworks:name", func(e *audit.Entry, p *policy.Fields) { e.Request.Fields, p.Container = naming("moneyworks:name"), "" }))
	hiding := func(verdict audit.Verdict) func(*audit.Entry, *policy.Fields) {
		return func(e *audit.Entry, p *policy.Fields) { e.Verdict, p.Hidden = verdict, salary }
	}
	sh := newShell(t, map[string]string{"audit.log": audittest.Log(entries...), "old.log": strings.ReplaceAll(audittest.Log(
		served("shown", employees, showing("salary")), served("other", employees, showing("name1")),
		served("hidden", employees, hiding(audit.Allowed)), served("reported", employees, hiding(audit.WouldHide)),
	), `"format":2,`, "")})

	const card = "shown delivered, masked masked, reported delivered, broken delivered, " +
		"unread cannot tell, incomplete cannot tell, linked cannot tell, obstacle cannot tell"
	for field, want := range map[string]string{
		employees + "/card.salary":     card,
		"Employees/CARD.salary":        card,
		"employees/salary":             card + ", filter delivered",
		"salary --container employees": card + ", filter delivered",
		"salary":                       card + ", filter delivered, nested delivered, layout cannot tell",
		"invoices/lines":               "unread cannot tell, nested delivered",
	} {
		sh.expectColumn("audit --log audit.log --field "+field, want, "user", "delivery")
	}
	sh.expect("audit --log audit.log --field employees/card.salary", exitOK, "maconomy:employees/card.Salary", "the reply could not be inspected",
		"delivered in 3 requests, masked in 1 and hidden in 1", "cannot tell whether it was delivered in 4 more requests", "1 more request searched on it",
		"delivered as ledgersmb:invoices/card.lines.salary, maconomy:employees/filter.Salary")
	sh.expect("audit --log audit.log --field wages", exitOK, "Check the spelling")
	sh.expect("audit --log audit.log --field *sal* --user other --json", exitOK, `"delivery": "delivered"`, `"cannot_tell": 0`, `"user": "other"`)
	sh.expectColumn("audit --log old.log --field salary", "shown delivered, other cannot tell, reported delivered", "user", "delivery")
	sh.expect("audit --log old.log --field salary", exitOK, "4 requests in format 1")
	sh.expectColumn("audit --log audit.log --container INVOICES", "nested", "user")
	sh.expect("audit --log audit.log --request-id unread", exitOK, "cannot tell which fields it held")
}

func TestAuditFindsRequestsThatTheRulesNeverSaw(t *testing.T) {
	var entries []audit.Entry
	for _, route := range []string{"/containers/v1/maconomy:payroll/filter", "/containers/maconomy:jobs/data", "/objects/hr.Employee/{id}", "/invoices", "/auth", "(unknown)"} {
		entries = append(entries, audit.Entry{Event: audit.Decision, Verdict: audit.Refused, Reason: refusal.RateLimited, Status: 429, Route: route})
	}
	sh := newShell(t, map[string]string{"audit.log": audittest.Log(entries...)})
	for container, want := range map[string]string{"payroll": entries[0].Route, "ro:hr.employee": entries[2].Route, "ledgersmb:*": "/invoices", "auth": ""} {
		sh.expectColumn("audit --log audit.log --container "+container, want, "route")
	}
}

func TestAuditTellsAWithheldBodyFromHiddenFields(t *testing.T) {
	for _, detail := range []string{audit.BodyOverLimit, audit.BodyUnreadable} {
		sh := newShell(t, map[string]string{"audit.log": audittest.Log(served("ann", employees, func(e *audit.Entry, p *policy.Fields) {
			e.Detail, p.Shown, p.Hidden = detail+" Cause: any", nil, []string{"salary"}
		}))})
		sh.expect("audit --log audit.log --request-id ann", exitOK, "Withheld with the body: salary")
		sh.expect("audit --log audit.log --field salary", exitOK, "hidden in 0", "1 more request, but its whole body was withheld")
	}
}

func TestAuditFindsUsersAndEvents(t *testing.T) {
	var entries []audit.Entry
	for _, user := range []string{"Søren", "SØREN#pm", `CORP\søren`, "søren@other", "sørensen", "key:søren"} {
		entries = append(entries, served(user, employees, showing()))
	}
	sh := newShell(t, map[string]string{"audit.log": audittest.Log(append(entries,
		audit.Entry{Event: audit.SignIn, Verdict: audit.Allowed, User: "bob", RoleLogin: "bob#pm", Site: "test.example.com"},
		audit.Entry{Event: audit.Disable, Verdict: audit.Allowed, User: "bob", By: "carol"},
		audit.Entry{Event: audit.RulesChange, Verdict: audit.Allowed, RuleFile: "a.ini", RulesVersion: "0123456789ab"})...)})
	for flags, want := range map[string]string{
		"--user søren":                     `Søren, SØREN#pm, CORP\søren, søren@other`,
		"--user søren@corp":                `Søren, SØREN#pm, CORP\søren`,
		"--user søren#PM":                  "SØREN#pm",
		"--user key:SØREN":                 "key:søren",
		"--user KEY:*":                     "key:søren",
		"--user søren?*":                   "",
		"--user *sen":                      "sørensen",
		"--user bob#pm":                    "bob",
		"--user carol":                     "bob",
		"--user bob --container employees": "",
	} {
		sh.expectColumn("audit --log audit.log "+flags, want, "user")
	}
	sh.expectColumn("audit --log audit.log --event changes", "disable, rules_change", "event")
	sh.expectColumn("audit --log audit.log --site test.example.com", "sign_in, disable, rules_change", "event")
	sh.expect("audit --log audit.log --event disable,rules_change", exitOK, "disable by carol", "rules_change: a.ini, version 0123456789ab")
	sh.expect("audit --log audit.log --request-id none", exitNo, "No entry matches", "Give the whole id", "The log covers")
	sh.write("other.log", "not a log\n")
	for flags, want := range map[string]string{
		"--user=": "--user is empty", "--event login": `no event "login"`, "--field " + employees: "is no field's name", "--field a,b": "is not one name",
		"--since 7": "such as 7d", "--since=": "such as 7d", "--until 2030-02-30": "or a date", "--since 1d --until 2d": "is not later than",
		"--csv --json": "not both", "bob": "unexpected argument", "--container jobs --field employees/a": "a container of its own",
	} {
		sh.expect("audit --log audit.log "+flags, exitUnusable, want)
	}
	sh.expect("audit --log other.log", exitUnusable, "holds no entry")
}

func TestAuditReadsAPeriodOfRolledLogsInOrder(t *testing.T) {
	now := time.Now()
	daysAgo := func(days int) string {
		return loggedAt(now.AddDate(0, 0, -days), served(fmt.Sprint("u", days), employees, showing()))
	}
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	fmt.Fprint(zipper, daysAgo(20))
	zipper.Close()
	sh := newShell(t, map[string]string{"audit.log": daysAgo(1), "audit.log.1": daysAgo(10), "audit.log.2.gz": zipped.String(), "a.ini": "# none"})
	day := now.AddDate(0, 0, -10).Format(time.DateOnly)
	for flags, want := range map[string]string{
		"": "u20, u10, u1", " --since 7d": "u1", " --since 2w --until 48h": "u10", " --until " + day: "u20, u10", " --since " + day + " --until " + day: "u10",
	} {
		sh.expectColumn("audit --log audit.log"+flags, want, "user")
	}
	sh.expect("audit --log audit.log --since 90d", exitOK, "the log begins at", now.AddDate(0, 0, -1).Format(time.DateTime))
	sh.expect("rules impact a.ini a.ini --log audit.log --since 2w", exitOK, "Replayed 2 requests")
	sh.expect("rules suggest --log audit.log --since 1h", exitUnusable, "in that period")
}

func TestNoCellBecomesAFormula(t *testing.T) {
	for user, want := range map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@SUM(A1)": "'@SUM(A1)", " =1": "' =1", "\t=1": `\t=1`, "a\r\n=1": `a\r\n=1`, "＝1": "'＝1",
		"a;=1": "a;'=1", `a,"=1`: `a,'"=1`, "Åse Müller-Lü": "Åse Müller-Lü",
	} {
		sh := newShell(t, map[string]string{"audit.log": audittest.Log(served(user, employees, showing()))})
		sh.expectColumn("audit --log audit.log", want, "request_id")
	}
}

// BenchmarkAuditMillionLines has the traffic of 500 users on 100 containers, each asked for 10 lists
// of 200 to 290 fields. One request in five has no reply.
func BenchmarkAuditMillionLines(b *testing.B) {
	const lines, block = 1_000_000, 20_000
	random := rand.New(rand.NewPCG(1, 2))
	var fields []string
	for i := range 290 {
		fields = append(fields, fmt.Sprint("fieldname", i))
	}
	entries := make([]audit.Entry, block)
	for i := range entries {
		user := random.IntN(500)
		entries[i] = served(fmt.Sprint("user", user), fmt.Sprint("maconomy:container", random.IntN(100)), func(e *audit.Entry, pane *policy.Fields) {
			e.Groups, e.Address, e.Scheme, e.RulesVersion = []string{"staff"}, "192.0.2.17", "x-reconnect", "0123456789ab"
			e.Session, e.RequestID = fmt.Sprintf("%032x", user), fmt.Sprintf("%036x", random.Uint64())
			if pane.Shown = fields[:200+10*random.IntN(10)]; i%5 == 0 {
				pane.Container = ""
			}
		})
	}
	log := audittest.Log(entries...)
	for _, flags := range []string{"--user USER7", "--field container7/card.fieldname3", "--field fieldname3", "--csv", "--json"} {
		b.Run(strings.ReplaceAll(flags, "/", " "), func(b *testing.B) {
			b.SetBytes(int64(len(log)) * lines / block)
			for b.Loop() {
				blocks := make([]io.Reader, lines/block)
				for i := range blocks {
					blocks[i] = strings.NewReader(log)
				}
				code, printed := exitUnusable, lineCounter(0)
				root := new(shell).root(&code)
				root.SetArgs(strings.Fields("audit --log - " + flags))
				root.SetIn(io.MultiReader(blocks...))
				root.SetOut(&printed)
				root.SetErr(io.Discard)
				if err := root.Execute(); err != nil || code != exitOK || printed < 1000 {
					b.Fatalf("exit code %d, %d lines: %v", code, printed, err)
				}
			}
		})
	}
}

type lineCounter int

func (c *lineCounter) Write(p []byte) (int, error) {
	*c += lineCounter(bytes.Count(p, []byte("\n")))
	return len(p), nil
}
