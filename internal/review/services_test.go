package review

import (
	"strings"
	"testing"

	"example.com/postern/webaccess"
)

func TestAFieldThatIsReadOnlyInTheFilterAlone(t *testing.T) {
	const rule = "field.readonly = maconomy:employees/filter.department"
	expectWarnings(t, rule, nil, `where nothing is written, but the card pane changes the same records; write "maconomy:employees/*.department"`)
	for _, rules := range []string{
		"field.readonly = maconomy:employees/card.department", rule + " maconomy:employees/card.department", rule + "\nwrite.exclude = *:employees",
	} {
		expectWarnings(t, rules, nil)
	}
}

func TestSlipsInExpectations(t *testing.T) {
	const rules = "data.include = maconomy:jobs\nfilter.include = maconomy:jobs\nservice.include = popups\n[expect]\n"
	expectWarnings(t, rules+"data.deny = maconmy:payroll", nil, `:5: "maconmy:payroll" matches nothing: no dialect has this namespace; did you mean "maconomy:"?`)
	expectWarnings(t, rules+"service.deny = filedrops", nil, `did you mean "filedrop"?`)
	expectWarnings(t, rules+"data.deny = ledgersmb:orders", sitesFor("maconomy"), "another dialect's namespace")
	expectWarnings(t, rules+"data.deny = payroll acme:notes\nfield.deny = payroll/card.amount\nservice.deny = filedrop", sitesFor("maconomy"))
	if _, err := webaccess.Parse("w.ini", []byte(rules+"field.deny =\n")); err == nil {
		t.Error("an expectation without names is taken")
	}
}

func TestServicesAreHeldToTheSitesPaths(t *testing.T) {
	sites := []Site{{Dialect: "maconomy", AllowPaths: []string{"/Analyzer/**"}, PublicPaths: []string{"/handshake/**", "/configurations/**"}}}
	expectWarnings(t, "service.exclude = analyser", sites, `no path of allow_paths; did you mean "analyzer"?`)
	expectWarnings(t, "service.exclude = handshake", sites, "does not govern what public_paths opens")
	expectWarnings(t, "service.exclude = analyzer configurations", sites)
	expectWarnings(t, "service.exclude = analyser", nil)
	expectWarnings(t, "service.exclude = .well-known", nil, `write "well-known"`)
	expectWarnings(t, "service.exclude = økonomi well-known løn", []Site{{Dialect: "maconomy", AllowPaths: []string{"/Økonomi/**", "/.well-known/**"}}}, `"løn" matches no service`)
	expectWarnings(t, "service.exclude = analyser", []Site{{Dialect: "maconomy", AllowPaths: []string{"/ana*/**"}}})
}

func TestAScopeThatPrintsNeedsTheFileDrop(t *testing.T) {
	const scope = "[scope s]\ndata.include = maconomy:jobs\nwrite.include = maconomy:jobs\naction.include = "
	expectWarnings(t, scope+"maconomy:jobs/card.print", nil, "add filedrop to its service.include")
	expectWarnings(t, scope+"maconomy:jobs/*.Print*", nil, "add filedrop to its service.include")
	expectWarnings(t, scope+"maconomy:jobs/card.print\nservice.include = filedrop", nil)
	expectWarnings(t, "action.exclude = maconomy:jobs/*.print\n"+scope+"maconomy:jobs/*", nil)
}

func TestWhatIsServedAnotherWayIsNotDenied(t *testing.T) {
	const closed, salary = "data.exclude = *:employees\nfilter.exclude = *:employees\n", "[expect]\nfield.deny = employees/card.salary"
	for text, want := range map[string]string{
		closed + salary: "from /environment",
		closed + "field.exclude = */*.salary\n" + salary:                                                 "",
		closed + "field.mask = */*.salary\n" + salary:                                                    "",
		closed + "service.exclude = environment\n" + salary:                                              "",
		closed + "[expect]\nfield.allow = employees/card.salary":                                         "data.exclude",
		"[scope s]\nservice.include = environment\n[expect scope s]\nfield.deny = employees/card.salary": "from /environment",
		"[scope s]\nservice.include = popups\n[expect scope s]\nfield.deny = employees/card.salary":      "",
		"service.exclude = *\n[expect]\nservice.deny = auth popups":                                      "do not govern auth",
		"service.exclude = *\n[expect]\nservice.allow = auth\nservice.deny = popups":                     "",
	} {
		rules, err := webaccess.Parse("w.ini", []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		if faults := Faults(rules); len(faults) != min(len(want), 1) || !strings.Contains(faults.Error(), want) {
			t.Errorf("%s:\ngot %v, want %q", text, faults, want)
		}
	}
}

func TestAServiceThatIsPublicIsNotDenied(t *testing.T) {
	const closed, byGroup = "service.exclude = *\n[expect]\nservice.deny = ", "[group g]\nservice.exclude = *\n[expect group g]\nservice.deny = "
	for _, c := range []struct {
		rules, public string
		fails         bool
	}{
		{closed + "handshake", "/handshake/**", true},
		{closed + "HandShake", "/Handshake/1", true},
		{closed + "handshake", "/**", true},
		{closed + "handshake", "/hand*/1", true},
		{closed + "handshake", "/{a/b,handshake/1}", true},
		{closed + "well-known", "/.well-known/**", true},
		{closed + "root", "/", true},
		{closed + "handshake", "/assets/handshake/**", false},
		{closed + "handshake", "/*.js", false},
		{closed + "configurations", "/configurations/**", false},
		{byGroup + "configurations", "/configurations/**", true},
		{byGroup + "environment", "/**", false},
		{"[expect]\nservice.allow = handshake", "/handshake/**", false},
	} {
		rules, err := webaccess.Parse("w.ini", []byte(c.rules))
		if err != nil {
			t.Fatal(err)
		}
		faults := Faults(rules, Site{Dialect: "maconomy"}, Site{Dialect: "maconomy", PublicPaths: []string{"/other", c.public}})
		if (len(faults) > 0) != c.fails || c.fails && !strings.Contains(faults.Error(), "public_paths opens "+c.public) || len(Faults(rules)) > 0 {
			t.Errorf("%s\nwith %s: got %v", c.rules, c.public, faults)
		}
	}
}
