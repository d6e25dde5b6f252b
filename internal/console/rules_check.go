package console

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/impact"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/review"
	"example.com/postern/internal/ruleedit"
	"example.com/postern/internal/traffic"
	"example.com/postern/internal/webui"
	"example.com/postern/webaccess"
)

// A ruleCheck is what `postern rules check --config` says of a draft, and what the known names add.
type ruleCheck struct {
	Faults, Warnings faultList
	Unmatched        []webaccess.Pattern // the new ones that match no known name; each has a warning
	Outdated         bool                // the file has changed since the editor opened it
}

// faultList are the first of a draft's faults, or of its warnings.
type faultList struct {
	First webaccess.Faults
	Count int
}

// firstFaults shortens the places that messages name, since the page is about one file.
func firstFaults(all webaccess.Faults) faultList {
	first := slices.Clone(all[:min(len(all), 200)])
	for i, fault := range first {
		first[i].Message = strings.ReplaceAll(fault.Message, "("+fault.File+":", "(line ")
	}
	return faultList{first, len(all)}
}

// More returns how many are not among the first.
func (f faultList) More() int { return f.Count - len(f.First) }

func (c *Console) checkDraft(ctx context.Context, f *ruleedit.File, d *ruleedit.Draft, namingTime time.Duration) ruleCheck {
	if d.Rules == nil {
		return ruleCheck{Faults: firstFaults(d.Faults)}
	}
	warnings := slices.DeleteFunc(review.Warnings(d.Rules, c.SharingRules), func(w webaccess.Fault) bool { return w.File != f.Path && w.File != "" })
	names, present := c.knownNames(f.Shortname), f.Present()
	ctx, cancel := context.WithTimeout(ctx, namingTime)
	defer cancel()
	unmatched, finished := ruleedit.Unmatched(ctx, names, present.Rules(f.Shortname), d.Rules.Rules(f.Shortname))
	if !finished {
		warnings = append(warnings, webaccess.Fault{Message: "there was no time to try all new patterns on the known names"})
	}
	for _, pattern := range unmatched {
		warnings = append(warnings, webaccess.Fault{Line: pattern.Line, Message: `"` + spellOutControls(pattern.Text) + `" matches no known name; check its spelling`})
	}
	slices.SortStableFunc(warnings, func(a, b webaccess.Fault) int { return a.Line - b.Line })
	return ruleCheck{Faults: firstFaults(d.Faults), Warnings: firstFaults(warnings), Unmatched: unmatched}
}

// FirstUnmatched returns as many as a notice has room for.
func (c ruleCheck) FirstUnmatched() []webaccess.Pattern {
	return c.Unmatched[:min(len(c.Unmatched), 5)]
}

var checkPart = newPart[ruleCheck]("rules_check.html")

func (c *Console) showCheck(r *request, f *ruleedit.File) error {
	e := postedEditor(r, f)
	found := c.checkDraft(r.Context(), f, c.draft(f, e.Code.Text), namingWhileTyping)
	found.Outdated = e.Base != f.Version
	return checkPart.Render(r.w, http.StatusOK, found)
}

// ruleEffects are what a draft would do to the site's users.
type ruleEffects struct {
	Unchanged, Broken bool
	Shortnames        shortnameUse

	Exposures  []*ruleedit.Exposure
	NewScopes  []string
	Unfinished bool            // there may be more exposures
	Impact     *traffic.Impact // nil without an audit log
}

const (
	// searchTime bounds each search through the patterns and the known names.
	searchTime = 5 * time.Second
	// spellingTime bounds a page's search for the new patterns that match no known name.
	spellingTime = 2 * time.Second
	// namingWhileTyping bounds the searches through the known names that the check and the impact wait for.
	namingWhileTyping = 200 * time.Millisecond
)

func (c *Console) effectsOf(ctx context.Context, f *ruleedit.File, d *ruleedit.Draft, namingTime time.Duration) (e ruleEffects, err error) {
	if d.Rules == nil {
		return ruleEffects{Broken: true}, nil
	}
	present := f.Present()
	if versionIn(present, f) == d.Version {
		return ruleEffects{Unchanged: true}, nil
	}
	limited, cancel := context.WithTimeout(ctx, searchTime)
	defer cancel()
	before, after := present.Rules(f.Shortname), d.Rules.Rules(f.Shortname)
	exposures, finished := ruleedit.Exposures(limited, before, after)
	names := c.knownNames(f.Shortname)
	naming, stopNaming := context.WithTimeout(ctx, namingTime)
	defer stopNaming()
	ruleedit.FindKnown(naming, exposures, before, after, names)
	e.Exposures, e.Unfinished, e.NewScopes = exposures, !finished, ruleedit.NewScopes(before, after)
	e.Shortnames = c.shortnameUse(f)
	if c.Traffic != nil {
		e.Impact = new(traffic.Impact)
		*e.Impact, err = c.Traffic.Impact(ctx, present, d.Rules, audit.Period{})
	}
	return e, err
}

// versionIn returns the version that a source has for a file's shortname.
func versionIn(source *webaccess.Source, f *ruleedit.File) string {
	_, version := source.Rules(f.Shortname).For(nil).Origin()
	return version
}

var effectsPart = newPart[ruleEffects]("rules_effects.html")

func (c *Console) showEffects(r *request, f *ruleedit.File) error {
	found, err := c.effectsOf(r.Context(), f, f.Draft(postedEditor(r, f).Code.Text), namingWhileTyping)
	if err != nil {
		return err
	}
	return effectsPart.Render(r.w, http.StatusOK, found)
}

// Exposes reports whether anybody gains anything, or may.
func (e ruleEffects) Exposes() bool {
	return len(e.Exposures)+len(e.NewScopes) > 0 || e.Unfinished || e.Impact != nil && e.Impact.Gains.Changes > 0
}

// Verb returns "exposes" if anybody surely gains something, and otherwise "may expose".
func (e ruleEffects) Verb() string {
	isSure := func(exposure *ruleedit.Exposure) bool { return !exposure.Unsure || exposure.Known.Count > 0 }
	if slices.ContainsFunc(e.Exposures, isSure) || e.Impact != nil && e.Impact.Gains.Surely > 0 {
		return "exposes"
	}
	return "may expose"
}

// Opened says what becomes of the names that a list no longer refuses.
func (ruleEffects) Opened(list webaccess.List) string {
	switch list {
	case webaccess.Field:
		return "no longer hidden from"
	case webaccess.Mask:
		return "no longer masked for"
	case webaccess.ReadOnly:
		return "no longer read-only for"
	}
	return "opened in the " + string(list) + " list to"
}

// Whom names the audiences of an exposure.
func (ruleEffects) Whom(audiences []ruleedit.Audience) string {
	const most = 8
	var names []string
	for _, audience := range audiences[:min(len(audiences), most)] {
		names = append(names, audience.String())
	}
	if len(audiences) > most {
		names = append(names, webui.Count(len(audiences)-most, "other"))
	}
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return names[0]
}

// A changeList is the worst of the losses, or of the gains.
type changeList struct {
	impact.Total
	Gains bool
	First []recordedChange
}

// More returns how many changes are not among the first.
func (l changeList) More() int { return l.Changes - len(l.First) }

// Lists returns the gains and the losses, where there are any.
func (e ruleEffects) Lists() (lists []changeList) {
	const most = 25
	for _, list := range []changeList{{Total: e.Impact.Gains, Gains: true}, {Total: e.Impact.Losses}} {
		for _, each := range e.Impact.Changes {
			if (each.Effect == impact.Gains) == list.Gains && len(list.First) < most {
				list.First = append(list.First, recordedChange{each})
			}
		}
		if list.Changes > 0 {
			lists = append(lists, list)
		}
	}
	return lists
}

// ChangesLinks reports whether replies would gain links, or lose some.
func (e ruleEffects) ChangesLinks(gains bool) bool {
	return slices.ContainsFunc(e.Impact.Links, func(link impact.Change) bool { return (link.Effect == impact.Gains) == gains })
}

type recordedChange struct{ impact.Change }

// FirstUsers returns those with the most requests.
func (c recordedChange) FirstUsers() []impact.User { return c.Users[:min(len(c.Users), 6)] }

// MoreUsers returns how many are not among the first.
func (c recordedChange) MoreUsers() int { return len(c.Users) - len(c.FirstUsers()) }

var lostOrGained = map[policy.Kind]string{
	policy.Write: "writes to", policy.Action: "the action", policy.NamedField: "requests that name", policy.WrittenField: "changes to",
	policy.Unfilterable: "requests that cannot be filtered", policy.WholeReply: "whole replies", policy.ReplyField: "the field",
	policy.MaskedField: "part of the value of", policy.Content: "parts of replies", policy.ErrorBody: "the text of errors",
}

// What returns the words before the change's name.
func (c recordedChange) What() string {
	if words, found := lostOrGained[c.Kind]; found {
		return words
	}
	if c.Kind.IsContainer() {
		return "the " + string(c.Kind) + " of"
	}
	return "the " + string(c.Kind)
}
