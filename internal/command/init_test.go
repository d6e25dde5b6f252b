package command

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"example.com/postern/internal/demo"
)

func TestInitOnTheSampleBackend(t *testing.T) {
	v := visit(t)
	code, out, log := v.run(v.line(""))
	for _, want := range []string{
		"demo; the server lists demo, test", "today's and version 1", "with /maconomy-api or without", "its own single sign-on",
		"gives a reconnect token", "gives user.info.employeenumber", "6 read", "JSON, today's API", "XML, version 1", "out/Caddyfile",
	} {
		if !strings.Contains(out, want) {
			t.Errorf("the report lacks %q", want)
		}
	}
	if code != exitOK || strings.Count(out, "a record of maconomy:employees pass") != 4 || !strings.Contains(log, "Listing the containers") {
		t.Errorf("exit code %d:\n%s%s", code, out, log)
	}
	if v.passwords != 1 || v.backend.Sessions() != 0 {
		t.Errorf("%d passwords were sent, and %d sessions left", v.passwords, v.backend.Sessions())
	}
	all := out + log + v.file("Caddyfile") + v.file("webaccess.ini")
	for _, value := range slices.Concat(demo.Values("employees", "basicsalary"), demo.Values("employees", "name1"), []string{"alice", " 101"}) {
		if strings.Contains(all, value) {
			t.Errorf("%q is in the report or the files", value)
		}
	}
	v.has("Caddyfile", "report_only\n", "relay x-oidc-code bearer\n", "\trelay_user user.info.employeenumber\n", "include postern.audit", "backend-ca.pem", "!path_regexp", "!header_up")
	v.has("backend-ca.pem", "BEGIN CERTIFICATE")
	v.rulesPassTheCheck()
	for _, field := range []string{"basicsalary", "basicsalarycode", "basesalaryrate", "salarysupplement", "salarysupplementcode", "bankaccount"} {
		v.expect("rules explain out/webaccess.ini field maconomy:employees/card."+field, exitNo)
		v.expect("rules explain out/webaccess.ini field maconomy:find_employee/filter."+field, exitNo)
	}
	v.expect("rules explain out/webaccess.ini field maconomy:employees/card.name1", exitOK)
}

func TestInitFitsTheServer(t *testing.T) {
	without := func(header string) override {
		return func(_ http.ResponseWriter, r *http.Request, _ http.Handler) bool { r.Header.Del(header); return false }
	}
	for name, tt := range map[string]struct {
		server    override
		rest      string
		code      int
		report    string
		caddyfile []string
	}{
		"only version 1":       {onlyVersion1, "/containers/v1/demo", exitOK, "version 1 only", nil},
		"only today's":         {failing("/v1/", 404), "", exitOK, "today's only", nil},
		"a needless base path": {failing("/maconomy-api", 404), "/maconomy-api", exitOK, "today's and version 1", []string{"!path_regexp"}},
		"a proxy that needs the base path": {func(w http.ResponseWriter, r *http.Request, backend http.Handler) bool {
			http.StripPrefix("/maconomy-api", backend).ServeHTTP(w, r)
			return true
		}, "", exitOK, "answers only under /maconomy-api", []string{"uri path_regexp ^ /maconomy-api\n"}},
		"a virtual host": {func(w http.ResponseWriter, r *http.Request, backend http.Handler) bool {
			return r.Host == "erp.example.com" && failing("", 404)(w, r, backend)
		}, "", exitNo, "does not answer under the gateway's name", []string{"header_up Host"}},
		"no base path":       {without("Maconomy-Forwarded-Base-Path"), "", exitOK, "none: links follow", nil},
		"links to itself":    {editing("/auth/", "https://erp.example.com", "http://inside"), "", exitNo, "goes round it", nil},
		"no token":           {without("Maconomy-Authentication"), "", exitNo, "no reconnect token", []string{"users passthrough", "!relay"}},
		"no sign-on":         {editing("/auth/", "bearer", "x-a", "x-oidc-code", "x-b"), "", exitOK, "no single sign-on", []string{"!relay"}},
		"no environment":     {failing("/environment", 404), "", exitOK, "gives no user.info.employeenumber", []string{"relay x", "!\trelay_user"}},
		"no employee":        {editing("/environment", `"101"`, `""`), "", exitOK, "it is empty for this login", []string{"# relay_user", "!\trelay_user"}},
		"a closed container": {failing("/payroll/", 403), "", exitOK, "1 not read, since the server answered 403: maconomy:payroll", nil},
		"a 401 for one":      {failing("/payroll/", 401), "", exitOK, "the server answered 401: maconomy:payroll", nil},
		"a broken call": {func(_ http.ResponseWriter, r *http.Request, _ http.Handler) bool {
			if strings.Contains(r.URL.Path, "/payroll/") {
				panic(http.ErrAbortHandler)
			}
			return false
		}, "", exitNo, "no whole reply came: maconomy:payroll", nil},
		"a failing container": {failing("/payroll/", 500), "", exitNo, "Run init again", nil},
		"a server that insists on HTTPS": {func(w http.ResponseWriter, r *http.Request, backend http.Handler) bool {
			return r.Header.Get("X-Forwarded-Proto") != "https" && failing("", 403)(w, r, backend)
		}, "", exitOK, "today's and version 1", nil},
		"a mistyped container":   {failing("/nosuch/", 404), " --container nosuch", exitOK, "404: maconomy:nosuch", nil},
		"no specifications":      {failing("/specification", 403), "", exitNo, "none could be read", nil},
		"closed employees":       {failing("employees/filter", 403), "", exitOK, "a record of maconomy:find_employee pass", nil},
		"no records":             {failing("/filter", 403), "", exitOK, "No record was tried", nil},
		"records of a new shape": {editing("/filter", `"data"`, `"values"`), "", exitNo, "still has the field", nil},
		"XML that is cut short":  {editing("/filter", "</Container>", "<Ada Example"), "", exitNo, "cannot be filtered (unreadable_reply)", nil},
		"no XML":                 {without("Accept"), "", exitOK, "is not offered in XML", nil},
	} {
		t.Run(name, func(t *testing.T) {
			v := visit(t, tt.server)
			if out := v.expect(v.line(tt.rest), tt.code, tt.report); strings.Contains(out, "Ada Example") {
				t.Errorf("a value is in the report:\n%s", out)
			}
			v.has("Caddyfile", tt.caddyfile...)
			v.expect("rules check out/webaccess.ini --strict", exitOK)
		})
	}
}

func TestInitHidesPayThatItCouldNotSee(t *testing.T) {
	for _, status := range []int{401, 403, 500} {
		v := visit(t, failing("employees/specification", status), failing("find_employee/specification", status))
		v.expect(v.line(""), exitNo, "maconomy:employees")
		v.expect("rules explain out/webaccess.ini field maconomy:employees/card.basicsalary", exitNo)
	}
}

func TestInitGivesItsPasswordOnlyToMaconomy(t *testing.T) {
	for want, server := range map[string]override{
		"web page":   answering("", 200, "text/html", "<html>"),
		"status 200": document("", `{"hello":1}`),
		"status 401": failing("", 401),
		"redirects to https://login.example.com/a": func(w http.ResponseWriter, r *http.Request, _ http.Handler) bool {
			http.Redirect(w, r, "https://login.example.com/a?state=1", http.StatusFound)
			return true
		},
		"a Postern gateway": func(w http.ResponseWriter, r *http.Request, _ http.Handler) bool {
			if strings.Contains(r.URL.Path, "postern-check") {
				w.Header().Set("Postern-Reason", "unknown_path")
			}
			return false
		},
	} {
		t.Run(want, func(t *testing.T) {
			v := visit(t, server)
			v.expect(v.line(""), exitUnusable, want)
			v.expect(v.line(" --shortname demo"), exitUnusable, want)
			v.wroteNothingAfter(0)
		})
	}
}

func TestInitTriesAPasswordOnce(t *testing.T) {
	for name, overrides := range map[string][]override{"both": nil, "version 1": {onlyVersion1}} {
		t.Run(name, func(t *testing.T) {
			v := visit(t, append(overrides, editing("", "is incorrect", "guess-1 is incorrect"))...)
			v.given("guess-1").expect(v.line(" --shortname demo"), exitUnusable, "password *** is incorrect", "tried once")
			v.wroteNothingAfter(1)
		})
	}
}

func TestInitRefusesBeforeItSignsIn(t *testing.T) {
	v := visit(t)
	v.write("taken/webaccess.ini", "mine")
	for rest, want := range map[string]string{
		" --output taken":        "overwrites nothing",
		" --output ca.pem/below": "cannot write to",
		" --output {env.HOME}":   "cannot stand in a Caddyfile",
		" --host a{$B}":          "--host is not like",
		" --host a\nimport":      "--host is not like",
		" --host a:0":            "--host is not like",
		" --host=":               "are all needed",
		" --host " + v.url:       "forward to itself",
		"/a%7Bb":                 "cannot stand in a Caddyfile",
		" --shortname nosuch":    "it lists demo, test",
		" --ca=":                 "--ca FILE",
		" --pasword x":           "unknown flag",
		" alice-password":        "takes no arguments",
	} {
		v.expect(v.line(rest), exitUnusable, want)
	}
	v.wroteNothingAfter(0)
	if content, _ := os.ReadFile("taken/webaccess.ini"); string(content) != "mine" {
		t.Errorf("the file now holds %q", content)
	}
}

func TestInitWritesAllFilesOrNone(t *testing.T) {
	v := visit(t, func(_ http.ResponseWriter, r *http.Request, _ http.Handler) bool {
		if strings.Contains(r.URL.Path, "/environment") { // somebody saves a file during the survey
			_, _ = os.Mkdir("out", 0o700), os.WriteFile("out/webaccess.ini", []byte("mine"), 0o600)
		}
		return false
	})
	v.expect(v.line(""), exitUnusable, "exists")
	if left, _ := os.ReadDir("out"); len(left) != 1 || v.file("webaccess.ini") != "mine" {
		t.Errorf("the folder holds %v", left)
	}
}

func TestInitGivesUpOnAServerThatStopsAnswering(t *testing.T) {
	many := map[string][]string{}
	for i := range 100 {
		many[fmt.Sprint("c", i)] = []string{"#id"}
	}
	v := visit(t, func(_ http.ResponseWriter, r *http.Request, _ http.Handler) bool {
		if strings.HasSuffix(r.URL.Path, "/specification") {
			panic(http.ErrAbortHandler)
		}
		return false
	}, listing(many))
	v.expect(v.line(""), exitUnusable, "stopped answering")
	v.wroteNothingAfter(1)
}

func TestTheFirstRulesAreSafeToEnforce(t *testing.T) {
	containers := map[string][]string{
		"salarygroups": {"#salarygroup", "description"},
		"acme:staff":   {"#staffid", "SalaryGroup", "cprnumber", "iban", "basicprice", "addressnumber", "suspension", "netpayment", "showagent"},
		"reviews":      {"#reviewid", "amountvar<acme:staff.cprnumber", "remark"},
		"reports":      {"#reportid", "figure<reviews.amountvar"},
	}
	for i := range 1500 {
		containers[fmt.Sprint("c", i)] = []string{fmt.Sprint("#id", i%50), "text1", fmt.Sprint("bonus", i%20)}
	}
	v := visit(t, listing(containers))
	v.expect(v.line(""), exitOK, "1505 read", "keys stay visible, since clients need them: maconomy:salarygroups/*.salarygroup")
	v.rulesPassTheCheck()
	for code, fields := range map[int]string{
		exitNo: "acme:staff/filter.salarygroup acme:staff/filter.cprnumber acme:staff/filter.iban maconomy:c1499/filter.bonus19 " +
			"maconomy:reviews/filter.amountvar maconomy:reports/filter.figure",
		exitOK: "maconomy:salarygroups/filter.salarygroup maconomy:reviews/filter.remark acme:staff/filter.basicprice " +
			"acme:staff/filter.addressnumber acme:staff/filter.suspension acme:staff/filter.netpayment acme:staff/filter.showagent",
	} {
		for field := range strings.FieldsSeq(fields) {
			v.expect("rules explain out/webaccess.ini field "+field, code)
		}
	}
}

func TestTheServersNamesStayText(t *testing.T) {
	const odd = "\x1b[2J\n[group x]\nfield.exclude =\n}\nimport {$HOME}"
	quoted, _ := json.Marshal(odd)
	v := visit(t,
		listing(map[string][]string{"staff": {"#id", "salary" + odd, "*salary*", "lønbonus"}, "a" + odd: {"#id", "salary"}}),
		editing("/auth/", `"x-reconnect":`, string(quoted)+":"),
		editing("/", `"shortname":"test"`, `"shortname":`+string(quoted)),
	)
	if out := v.expect(v.line(""), exitNo, "no plain pattern can name them", `"*salary*"`); strings.ContainsAny(out, "\x1b") || strings.Contains(out, "\n[group") {
		t.Errorf("the report: %q", out)
	}
	v.has("Caddyfile", "!import", "!\x1b")
	v.has("webaccess.ini", "*/*.lønbonus", "![group", "!\x1b", "!*salary*")
	v.rulesPassTheCheck()
}
