package console

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/inquiry"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/terminal"
	"example.com/postern/webaccess"
)

// An activityEntry is a row of the page Activity, and the story that it opens into.
type activityEntry struct {
	Clock         string
	User, What    string
	IsRequest     bool
	Result, Level string
	Cause         string // of a refusal, in words
	Meaning       string // of its reason, if the cause does not say that
	Rules         []*ruleLink
	Story         []storyLine // what was asked for, and what the reply had
	Facts         []entryFact
}

// An entryFact is one of the things that an entry has, with where it leads if anywhere.
type entryFact struct{ Label, Text, URL string }

type storyLine struct {
	Text     string
	Indented bool
}

// A ruleLink leads to the line that has judged, in the version that did.
type ruleLink struct {
	Text, URL string // no URL if the log does not name the version
	Earlier   bool   // that version is no longer in force
}

// ruleLink returns nil without a line.
func (c *Console) ruleLink(file, version string, line int) *ruleLink {
	if line == 0 {
		return nil
	}
	rule, files := &ruleLink{Text: terminal.Safe(fmt.Sprintf("%s:%d", filepath.Base(file), line))}, c.Rules.Files()
	// Another node may have the same text at another path.
	files = slices.DeleteFunc(files, func(inForce *webaccess.File) bool { return inForce.Version != version })
	if len(files) > 0 {
		samePath := slices.IndexFunc(files, func(inForce *webaccess.File) bool { return inForce.Path == file })
		rule.URL = verdictURL(files[max(0, samePath)].Path, version, line)
	} else if version != "" {
		rule.URL, rule.Earlier = versionURL(version, line), true
	}
	return rule
}

// causeInWords prefers what the gateway has noted, which names the container or the field.
func causeInWords(reason refusal.Reason, detail string) string {
	detail = strings.Replace(detail, refusal.NotLogged, reason.Meaning(), 1)
	return cmp.Or(detail, reason.Meaning(), string(reason))
}

var verdictLevels = map[audit.Verdict]string{audit.Refused: "bad", audit.WouldRefuse: "warn", audit.WouldHide: "warn"}

var deliveryLevels = map[inquiry.Delivery]string{inquiry.Delivered: "info", inquiry.CannotTell: "warn"}

func (c *Console) entryOf(r *audit.Request, exposure inquiry.Exposure) activityEntry {
	e := activityEntry{
		Clock: inquiry.ToTheSecond(r.Time), User: terminal.Safe(cmp.Or(r.RoleLogin, r.User, r.By)), What: terminal.Safe(deedOf(r)),
		IsRequest: r.Event == audit.Decision, Result: strings.ReplaceAll(string(r.Verdict), "_", " "), Level: verdictLevels[r.Verdict],
		Facts: factsOf(r),
	}
	if r.Verdict == audit.Allowed && r.Event != audit.Decision && r.Event != audit.SignIn {
		e.Result = "done"
	}
	lines := []int{r.RuleLine}
	if r.Verdict != audit.Allowed {
		e.Cause = terminal.Safe(causeInWords(r.Reason, r.Detail))
		if !strings.Contains(e.Cause, r.Reason.Meaning()) {
			e.Meaning = r.Reason.Meaning()
		}
	}
	if exposure.Delivery != "" {
		e.Story = append(e.Story, storyLine{Text: "The request was " + e.What + "."})
		e.Result, e.Level, e.What = string(exposure.Delivery), deliveryLevels[exposure.Delivery], terminal.Safe(cmp.Or(exposure.Fields, exposure.Why))
	}
	for _, pane := range r.Reply.Panes {
		if pane.Holds == policy.Values && r.Verdict != audit.Refused {
			lines = append(lines, pane.RuleLines...)
		}
	}
	slices.Sort(lines)
	for _, line := range slices.Compact(lines) {
		if line != 0 {
			e.Rules = append(e.Rules, c.ruleLink(r.RuleFile, r.RulesVersion, line))
		}
	}
	for _, sentence := range contentsOf(*r) {
		text, indented := strings.CutPrefix(sentence, "  ")
		e.Story = append(e.Story, storyLine{terminal.Safe(text), indented})
	}
	return e
}

// contentsOf leaves out what the row and the facts say already.
func contentsOf(r audit.Request) (sentences []string) {
	if r.Detail != "" && r.Verdict == audit.Allowed && (r.Event == audit.Decision || isOfRules(&r)) {
		sentences = append(sentences, r.Detail)
	}
	if r.Event != audit.Decision {
		return sentences
	}
	if r.RuleLine != 0 && r.RulesVersion == "" {
		sentences = append(sentences, "The log does not name the version of the rules.")
	}
	r.RuleFile = filepath.Base(r.RuleFile)
	return append(inquiry.Contents(&r), sentences...)
}

func factsOf(r *audit.Request) (facts []entryFact) {
	add := func(label, text, url string) {
		if text != "" {
			facts = append(facts, entryFact{label, terminal.Safe(text), url})
		}
	}
	add("Reason", string(r.Reason), activityURL("reason", string(r.Reason)))
	if r.Status != 0 {
		add("Status", strconv.Itoa(r.Status), "")
	}
	add("User", cmp.Or(r.RoleLogin, r.User), activityURL("user", r.User))
	add("Done by", r.By, activityURL("user", r.By))
	add("Groups", strings.Join(r.Groups, ", "), "")
	add("Scope", r.Scope, "")
	add("Signed in by", schemeInWords(r.Scheme, r.User), "")
	add("Address", r.Address, "")
	add("Host name", r.Site, "")
	add("Shortname", r.Installation, "")
	add("Rules version", r.RulesVersion, versionURL(r.RulesVersion, 0))
	add("Request id", r.RequestID, activityURL("request_id", r.RequestID))
	return facts
}

func isOfRules(r *audit.Request) bool {
	return r.Event == audit.RulesChange || r.Event == audit.RulesSave || r.Event == audit.RulesRollback
}

func deedOf(r *audit.Request) string {
	if r.Event == audit.Decision {
		return strings.TrimSpace(r.Method + " " + r.Route)
	}
	deed := eventInWords(r.Event)
	if r.By != "" && r.User != "" { // without a user, the administrator stands in that column
		deed += " by " + r.By
	}
	if isOfRules(r) {
		return fmt.Sprintf("%s: %s, version %s", deed, filepath.Base(r.RuleFile), r.RulesVersion)
	}
	if r.Detail != "" && r.Verdict == audit.Allowed {
		deed += ". " + r.Detail
	}
	return deed
}
