package command

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/audit/audittest"
	"example.com/postern/internal/policy"
)

func TestNoFlagSilentlyKeepsItsLastValue(t *testing.T) {
	sh := newShell(t, map[string]string{"a.ini": "# none"})
	var visit func(cmd *cobra.Command)
	visit = func(cmd *cobra.Command) {
		for _, sub := range cmd.Commands() {
			visit(sub)
		}
		cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			if _, several := flag.Value.(pflag.SliceValue); !several && flag.Value.Type() != "bool" {
				line := strings.TrimPrefix(cmd.CommandPath(), "postern ") + " --" + flag.Name + "=1 --" + flag.Name + "=2"
				sh.expect(line, exitUnusable, "takes one value")
			}
		})
	}
	visit(sh.root(new(int)))
	sh.expect("keys create x --scope jobs --scope other", exitUnusable, `"--scope" flag: it takes one value, and already has "jobs"`)
	sh.expect("rules impact a.ini a.ini --fail-on gain --fail-on gain", exitUnusable, "--log is missing")
	sh.expect("rules explain a.ini data m:a --shortname one --shortname two", exitOK, `warning: --shortname takes one value, so "one" is ignored`)
}

func TestAuditTakesSeveralUsersContainersAndFields(t *testing.T) {
	got := func(user, container string, fields ...string) audit.Entry {
		entry := request(user, "demo", container, 200)
		entry.Reply.Panes = []policy.Fields{audittest.Record(container, "card", fields...)}
		return entry
	}
	sh := newShell(t, map[string]string{"audit.log": audittest.Log(
		got("ann", "m:a", "pay"), got("bo", "m:b", "bank"), got("cy", "m:c", "pay", "bank"), got("di", "m:c", "nationalId", "nationalid"),
	)})
	for flags, want := range map[string][]string{
		"--user ann --user cy":                                   {"ann", "cy"},
		"--container a --container m:b":                          {"ann", "bo"},
		"--field pay --field bank":                               {"ann m:a/card.pay", "bo m:b/card.bank", "cy m:c/card.pay m:c/card.bank"},
		"--field pay --field b/bank --container b --container c": {"bo m:b/card.bank", "cy m:c/card.pay"},
		"--field nationalId":                                     {"di m:c/card.nationalId"},
	} {
		var answer struct {
			Entries []struct{ User, Fields string }
		}
		if err := json.Unmarshal([]byte(sh.expect("audit --log audit.log --json "+flags, exitOK)), &answer); err != nil {
			t.Fatal(err)
		}
		var rows []string
		for _, entry := range answer.Entries {
			rows = append(rows, strings.TrimSpace(entry.User+" "+entry.Fields))
		}
		if !slices.Equal(rows, want) {
			t.Errorf("%s: got %q, want %q", flags, rows, want)
		}
	}
	sh.expect("audit --log audit.log --user ann --user=", exitUnusable, "--user is empty")
}
