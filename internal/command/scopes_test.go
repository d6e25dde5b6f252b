package command

import (
	"os"
	"strings"
	"testing"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/audit/audittest"
	"example.com/postern/internal/policy"
)

const expectingRules = `field.exclude = */*.pay
field.mask = */*.cpr
field.readonly = */*.bank
service.exclude = filedrop
[group hr]
field.exclude =
[scope reader]
filter.include = m:jobs
[expect]
field.deny = m:staff/card.pay m:staff/filter.cpr
field.allow = m:staff/card.bank
field.mask = m:staff/card.cpr
field.readonly = m:staff/card.bank
service.deny = filedrop
[expect group hr]
field.allow = m:staff/card.pay
[expect scope reader]
filter.allow = m:jobs
data.deny = m:jobs
action.deny = maconomy:jobs/card.delete
`

func TestExpectations(t *testing.T) {
	sh := newShell(t, map[string]string{"a.ini": expectingRules, "audit.log": audittest.Log(request("ann", "demo", "m:a", 200))})
	sh.expect("rules check a.ini --strict", exitOK, "no faults, 0 warnings")
	for _, slip := range []struct{ old, new, want string }{
		{"field.exclude = */*.pay", "#", "b.ini:10: the expectation field.deny = m:staff/card.pay does not hold for a user in no group. It is allowed"},
		{"field.mask = */*.cpr", "field.mask = */*.cpr */*.bank", "b.ini:11: "},
		{"field.exclude = */*.pay", "field.exclude = */*.pay */*.cpr", "b.ini:12: "},
		{"field.readonly = */*.bank", "#", "b.ini:13: "},
		{"service.exclude = filedrop", "#", "b.ini:14: "},
		{"field.exclude =\n", "#\n", "b.ini:16: the expectation field.allow = m:staff/card.pay does not hold for the group hr. It is denied: */*.pay in field.exclude matches (b.ini:1)"},
		{"filter.include", "data.include", "b.ini:19: "},
		{"data.deny = m:jobs", "field.deny = pay", `b.ini:19: "pay" has the wrong shape`},
	} {
		sh.write("b.ini", strings.Replace(expectingRules, slip.old, slip.new, 1))
		sh.expect("rules check b.ini", exitNo, slip.want)
		sh.expect("rules impact a.ini b.ini --log audit.log", exitUnusable, slip.want)
		sh.expect("rules explain b.ini data m:a", exitOK, "would not load")
	}
}

func TestExplainKnowsMasksServicesAndScopes(t *testing.T) {
	sh := newShell(t, map[string]string{"a.ini": expectingRules})
	sh.expect("rules explain a.ini field m:staff/card.cpr", exitNo, "masked: */*.cpr in field.mask matches (a.ini:2)")
	sh.expect("rules explain a.ini field m:staff/card.bank", exitOK, "read-only: */*.bank in field.readonly matches (a.ini:3)", "field_readonly")
	sh.expect("rules explain a.ini field m:staff/card.bank --json", exitOK, `"access": "read-only"`)
	sh.expect("rules explain a.ini service filedrop", exitNo, "service_closed")
	sh.expect("rules explain a.ini service filedrp", exitOK, `is no service of Maconomy`, `did you mean "filedrop"?`)
	sh.expect("rules explain a.ini filter m:jobs --scope reader", exitOK, "of [scope reader]")
	sh.expect("rules explain a.ini data m:jobs --scope reader --group hr", exitNo, "[scope reader] does not open this list (a.ini:7)")
	sh.expect("rules explain a.ini filter m:jobs --scope raeder", exitNo, "the rules have no [scope raeder]")
	sh.expect("rules explain a.ini filter m:jobs --scope=", exitUnusable, "--scope is empty")
}

func TestImpactOfProtectedFieldsAndScopes(t *testing.T) {
	write := func(user string, use policy.Use) audit.Entry {
		entry := request(user, "demo", "m:a", 200)
		entry.Request.AddField(policy.Field{Name: "m:a/card.bank", Use: use})
		return entry
	}
	read, key := request("ann", "demo", "m:a", 200), request("key:bi", "demo", "m:a", 200)
	read.Reply.Panes, key.Scope = []policy.Fields{audittest.Record("m:a", "card", "cpr")}, "bi"
	sh := newShell(t, map[string]string{
		"unsure.log": audittest.Log(write("ann", policy.Written)), "same.log": audittest.Log(write("bo", policy.Unchanged)),
		"changed.log": audittest.Log(write("cy", policy.Changed)), "read.log": audittest.Log(read), "key.log": audittest.Log(key),
		"none.ini": "#", "readonly.ini": "field.readonly = */*.bank", "mask.ini": "field.mask = */*.cpr", "hide.ini": "field.exclude = */*.cpr",
		"scope.ini": "[scope bi]\ndata.include = m:a",
	})
	const toReadOnly = "rules impact none.ini readonly.ini --log "
	sh.expect(toReadOnly+"unsure.log", exitNo, "may lose  written_field", "1 user may lose something", "does not tell whether it changed")
	sh.expect(toReadOnly+"same.log", exitOK, "nobody would lose")
	sh.expect(toReadOnly+"changed.log --log unsure.log", exitNo, "2 users may lose something (1 user surely would)")
	sh.expect("rules impact readonly.ini readonly.ini --log unsure.log --fail-on any", exitOK)
	sh.expect("rules impact readonly.ini none.ini --log unsure.log --fail-on gain", exitNo, "may gain")
	for change, want := range map[string]string{
		"none.ini mask.ini": "loses   masked_field", "mask.ini hide.ini": "loses   reply_field",
		"hide.ini mask.ini": "gains   masked_field", "mask.ini none.ini": "gains   reply_field",
	} {
		sh.expect("rules impact "+change+" --log read.log --fail-on any", exitNo, want)
	}
	sh.expect("rules impact scope.ini none.ini --log key.log", exitNo, "key:bi", "scope 'bi' is not in the rules")
	sh.expect("rules impact "+os.DevNull+" scope.ini --log key.log --fail-on gain", exitNo, "scope.ini:2")
}

func TestSuggestAScope(t *testing.T) {
	service := request("BI", "demo", "m:a", 200)
	service.Description = audittest.Reaching(policy.Operation{Container: "popups", Endpoint: policy.Service})
	sh := newShell(t, map[string]string{"audit.log": audittest.Log(request("bi", "demo", "m:a", 200), request("ann", "demo", "m:b", 200), service)})
	const suggest = "rules suggest --log audit.log "
	scope := sh.expect(suggest+"--user bi --scope reports", exitOK, "\n[scope reports]\n", "data.include = \\\n    m:a\n", "service.include = \\\n    popups\n")
	sh.write("a.ini", "data.exclude = m:c \\\n"+scope)
	sh.expect("rules explain a.ini data m:a --scope reports", exitOK)
	sh.expect("rules explain a.ini data m:b --scope reports", exitNo)
	sh.expect(suggest+"--scope reports", exitUnusable, "needs --user")
	sh.expect(suggest+"--user cy --scope reports", exitUnusable, `no request of "cy"`)
	sh.expect(suggest+`--user bi --scope a"b`, exitUnusable, "cannot be the name of a scope")
	for _, name := range []string{"a]", "Grace's,løn"} {
		sh.write("a.ini", sh.expect(suggest+"--user bi --scope "+name, exitOK))
		sh.expect("rules explain a.ini data m:a --scope "+name, exitOK)
	}
}
