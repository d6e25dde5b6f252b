package console

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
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
	Clock              string
	User, What         string
	IsRequest          bool
	Result, Level      string
	Cause              string // of a refusal, in words
	Meaning            string // of its reason, if the cause does not say that
	Reason             refusal.Reason
	Rules              []*ruleLink
	Story              []storyLine
	RequestID, Address string
	UserURL, IDURL     string
}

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
		Clock: inquiry.ToTheSecond(r.Time), User: terminal.Safe(cmp.Or(r.RoleLogin, r.User)), What: terminal.Safe(deedOf(r)),
		IsRequest: r.Event == audit.Decision, Result: strings.ReplaceAll(string(r.Verdict), "_", " "), Level: verdictLevels[r.Verdict], Reason: r.Reason,
		RequestID: terminal.Safe(r.RequestID), Address: terminal.Safe(r.Address), IDURL: activityURL("request_id", r.RequestID), UserURL: activityURL("user", r.User),
	}
	lines := []int{r.RuleLine}
	if r.Verdict != audit.Allowed {
		e.Cause = terminal.Safe(causeInWords(r.Reason, r.Detail))
		if !strings.Contains(e.Cause, r.Reason.Meaning()) {
			e.Meaning = r.Reason.Meaning()
		}
	}
	if exposure.Delivery != "" {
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
	for _, sentence := range inquiry.Story(r) {
		text, indented := strings.CutPrefix(sentence, "  ")
		e.Story = append(e.Story, storyLine{terminal.Safe(text), indented})
	}
	return e
}

func deedOf(r *audit.Request) string {
	if r.Event == audit.Decision {
		return strings.TrimSpace(r.Method + " " + r.Route)
	}
	deed := strings.ReplaceAll(string(r.Event), "_", " ")
	if r.By != "" {
		deed += " by " + r.By
	}
	if r.Event == audit.RulesChange {
		return fmt.Sprintf("%s: %s, version %s", deed, filepath.Base(r.RuleFile), r.RulesVersion)
	}
	if r.Detail != "" && r.Verdict == audit.Allowed {
		deed += ": " + r.Detail
	}
	return deed
}
