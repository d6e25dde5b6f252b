package review

import (
	"strings"
	"testing"
)

type groups = map[string][]string

func TestSectionsAndGroups(t *testing.T) {
	const (
		restricts = "[group jobsreader]\nwrite.exclude = *"
		grants    = "write.exclude = *\n[group jobsreader]\nwrite.exclude ="
		unused    = "no section of the rules and no except_groups uses the group "
		empty     = "[group jobsreader] has no members"
	)
	right, slip := groups{"JobsReader": {"robot"}}, groups{"jobreader": {"robot"}}
	for _, tt := range []struct {
		rules string
		sites []Site
		want  []string
	}{
		{restricts, nil, nil},
		{restricts, []Site{{Groups: right}}, nil},
		{restricts, []Site{{}}, []string{"a.ini:1: " + empty + ", unless a key was created with it\n"}},
		{restricts, []Site{{Groups: groups{"jobsreader": nil}}}, []string{empty}},
		{restricts, []Site{{Groups: slip}}, []string{unused + `"jobreader"; did you mean "jobsreader"?`, `created with it; did you mean "jobreader"?`}},
		{restricts, []Site{{Groups: groups{"jobsreader": {"a"}, "hr": {"b"}}}}, []string{unused + "\"hr\"\n"}},
		{grants, []Site{{Passthrough: true}}, []string{"under `users passthrough`, no user has groups"}},

		{"# none", []Site{{Groups: groups{"robots": {"a"}}, ExceptGroups: []string{"Robots"}}}, nil},
		{"# none", []Site{{Groups: groups{"robots": {"a"}}, ExceptGroups: []string{"robot"}}}, []string{`except_groups names "robot", which has no members; did you mean "robots"?`, unused}},
		{"# none", []Site{{Groups: groups{"robots": {"a"}}, LimitGroups: []string{"Robots"}}}, nil},
		{"# none", []Site{{Groups: groups{"robots": {"a"}}, LimitGroups: []string{"robot"}}}, []string{`limit names "robot", which has no members`, unused}},
		{"# none", []Site{{ClaimsGroups: true, LimitGroups: []string{"robots"}}}, nil},

		{restricts, []Site{{ClaimsGroups: true}}, nil},
		{restricts, []Site{{ClaimsGroups: true, Groups: slip}}, []string{unused, `unless a groups claim names it or a key was created with it; did you mean "jobreader"?`}},
		{"[group sales-eu]\n[group sales-us]", []Site{{ClaimsGroups: true, Groups: groups{"sales-us": {"a"}}}}, nil},

		{grants, []Site{{Name: "a", Groups: right}, {Name: "b"}, {Name: "c", Passthrough: true}}, nil},
		{grants, []Site{{Name: "a", ClaimsGroups: true}, {Name: "b"}}, nil},
		{grants, []Site{{Name: "a"}, {Name: "b"}}, []string{"site a: " + empty, "site b: " + empty}},
		{grants, []Site{{Name: "a", Groups: right}, {Name: "b", Groups: slip}}, []string{"site b: " + unused, "site b: " + empty}},
		{restricts, []Site{{Name: "a", Groups: right}, {Name: "b"}}, []string{"site b: " + empty}},
	} {
		expectWarnings(t, tt.rules, tt.sites, tt.want...)
	}
}

func TestMembersThatLookLikeOneName(t *testing.T) {
	for members, want := range map[string][]string{
		"Søren,Prøve":                     {`write "Søren Prøve", with the quotes, for one user, or søren prøve, in lower case, for 2`},
		"bob,Jan,van,der,Berg,robot":      {`"Jan van der Berg"`},
		"Anne-Marie,K.,O'Neil,x,Bo,Prøve": {`"Bo Prøve"`, `"Anne-Marie K. O'Neil"`},
		"'Søren,Prøve'":                   {"starts with a quotation mark"},
		"“Søren,Prøve”":                   {"starts with a quotation mark"},

		"Søren Prøve,Ada Example":              nil,
		"alice,bob":                            nil,
		"Alice,bob,Carol,van":                  nil,
		"JDOE,ABC,User1,User2":                 nil,
		`CORP\Alice,CORP\Bob,Ann@a.dk,Bo@a.dk`: nil,
	} {
		expectWarnings(t, "[group hr]", []Site{{Groups: groups{"hr": strings.Split(members, ",")}}}, want...)
	}
}

func TestMembersThatAreMoreThanAName(t *testing.T) {
	for member, want := range map[string][]string{
		"alice,bob": {"spaces divide members"}, "alice;bob": {"spaces divide members"},
		"{env.ROBOT}": {"placeholders are not replaced"}, "*": {"no wildcard"}, "*@example.com": {"no wildcard"},
		"Doe, Jane": nil, "CN=jane,OU=hr": nil, "robot$": nil,
	} {
		expectWarnings(t, "[group hr]", []Site{{Groups: groups{"hr": {member}}}}, want...)
	}
}

func TestASecondGroupLiftsARestriction(t *testing.T) {
	const readOnly, noPay = "[group ro]\nwrite.exclude = *\n", "[group b]\nfield.exclude = */*.pay\n"
	both := groups{"RO": {"ann", "bo"}, "b": {"Ann", "cy"}}
	const lifted = "[group ro] restricts, but whoever is in [group b] too may do all that either group may do: ann\n"
	expectWarnings(t, readOnly+noPay, []Site{{Groups: both}}, ":1: "+lifted)
	expectWarnings(t, "[group b]\n"+readOnly, []Site{{Groups: both}}, ":2: "+lifted)
	expectWarnings(t, readOnly+noPay, []Site{{Groups: groups{"ro": {"ann"}, "b": {"bo"}}}})
	expectWarnings(t, readOnly, []Site{{Groups: both, ExceptGroups: []string{"b"}}})
	expectWarnings(t, "write.exclude = *\n[group ro]\n[group b]\nwrite.exclude =", []Site{{Groups: both}})
}
