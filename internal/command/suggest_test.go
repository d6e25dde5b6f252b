package command

import (
	"os"
	"strings"
	"testing"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/audit/audittest"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
)

func TestSuggestSaysWhatItsRulesRefuse(t *testing.T) {
	obstructed := func(why string, condition policy.Condition) audit.Entry {
		entry := request("ann", "demo", "m:a", 200)
		entry.Request.AddObstacle(refusal.Because(refusal.Unfilterable, why), condition)
		return entry
	}
	formula, text := obstructed("A function.", policy.AnyRule), obstructed("Plain text.", policy.HidesFieldOf("m:a"))
	page := request("bo", "demo", "m:a", 200)
	page.Reply.Parts = []policy.Part{{Kind: policy.WholeReply, Needs: []policy.Facts{obstructed("A page.", policy.AnyRule).Request}}}
	sh := newShell(t, map[string]string{"audit.log": audittest.Log(formula, text, page, formula)})
	sh.expect("rules suggest --log audit.log", exitOK,
		"refuse 2 requests that succeeded, in whole or in part: A function.", "refuse 1 request that succeeded, in whole or in part: A page.")
	sh.write("new.ini", "data.exclude = *\ndata.include = m:a")
	sh.expect("rules impact "+os.DevNull+" new.ini --log audit.log", exitNo, "A function.", "A page.")
}

func TestASuggestedScopeNamesTheUsersGroups(t *testing.T) {
	in := func(user string, groups ...string) audit.Entry {
		entry := request(user, "demo", "m:a", 200)
		entry.Groups = groups
		return entry
	}
	sh := newShell(t, map[string]string{"audit.log": audittest.Log(in("ann", "old"), in("ann", "hr", "a\n[b]"), in("bo"), in("cy", "hr"))})
	const suggest = "rules suggest --log audit.log --scope s --user "
	sh.write("a.ini", sh.expect(suggest+"ann", exitOK, `note: create the key with --group hr --group "a\n[b]", or`, "# For the same rules", "had other groups"))
	sh.expect("rules check a.ini --strict", exitOK)
	for user, unwanted := range map[string]string{"bo": "group", "cy": "other groups"} {
		if _, out, log := sh.run(suggest + user); strings.Contains(out+log, unwanted) {
			t.Errorf("%s: %s%s", user, out, log)
		}
	}
}
