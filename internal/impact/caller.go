package impact

import (
	"slices"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

// ruleFiles are a source's rules by folded shortname, as they stood at one moment.
type ruleFiles map[string]*webaccess.Rules

func filesOf(source *webaccess.Source) ruleFiles {
	files := ruleFiles{"": source.Rules("")}
	for _, shortname := range source.Shortnames() {
		files[shortname] = source.Rules(shortname)
	}
	return files
}

func (f ruleFiles) viewOf(request *audit.Request) *webaccess.View {
	rules, own := f[policy.Fold(request.Installation)]
	if !own {
		rules = f[""]
	}
	return rules.ForScope(request.Groups, request.Scope)
}

// A Caller is a user with the rules that apply to a request. It is good for one [Replay].
type Caller struct {
	user  int32
	rules *callerRules
}

// callerRules are the old and the new rules of some groups and a scope.
type callerRules struct {
	viewPair
	number int32
	// outline is the same for those that have as many sections, of the same files.
	outline  int32
	sections []int    // their places in the classifier
	answers  []answer // by class, of all those sections together; zero until it is needed
}

// Caller returns who has made a request, for [Replay.AddFor].
func (r *Replay) Caller(request *audit.Request) Caller {
	key := append(append(append(r.key[:0], request.Installation...), 0), request.Scope...)
	for _, group := range request.Groups {
		key = append(append(key, 0), group...)
	}
	r.key = key
	rules := r.shapes.callers[string(key)]
	if rules == nil {
		rules = r.rulesOf(viewPair{r.before.viewOf(request), r.after.viewOf(request)})
		r.shapes.callers[string(key)] = rules
		r.shapes.size += 128 + len(key)
	}
	return Caller{r.ledger.users.of(request.User), rules}
}

func (r *Replay) rulesOf(views viewPair) *callerRules {
	if known := r.rules[views]; known != nil {
		return known
	}
	c := r.classifier
	rules := &callerRules{viewPair: views, number: int32(len(r.rules))}
	var outline []int32
	for i, view := range []*webaccess.View{views.before, views.after} {
		first := i * c.oldSections
		add := func(section *webaccess.View) {
			if place := slices.Index(c.sections[first:], section); place >= 0 {
				rules.sections = append(rules.sections, first+place)
			} else {
				outline = append(outline, -1, rules.number) // a scope that the rules lack
			}
		}
		for group := range view.Split() {
			add(group.WithoutScope())
		}
		file, _ := view.Origin()
		if outline = append(outline, c.texts.of(file), int32(len(rules.sections))); view.WithoutScope() != view {
			add(view.ScopeAlone())
		}
		outline = append(outline, int32(len(rules.sections)))
	}
	rules.outline = c.texts.of(keyOf(outline))
	r.rules[views] = rules
	return rules
}

// everybody returns rules that tell apart all that any caller's do. Nothing is judged by them.
func (c *classifier) everybody() *callerRules {
	all := new(callerRules)
	for place := range c.sections {
		all.sections = append(all.sections, place)
	}
	return all
}

// answerFor returns what the caller's sections say of a class.
func (c *classifier) answerFor(rules *callerRules, of class) answer {
	if int(of) < len(rules.answers) && rules.answers[of] != (answer{}) {
		return rules.answers[of]
	}
	var verdicts, cited []int32
	for _, section := range rules.sections {
		verdicts, cited = append(verdicts, c.answers[of][section].verdicts), append(cited, c.answers[of][section].cited)
	}
	for len(rules.answers) <= int(of) {
		rules.answers = append(rules.answers, answer{})
	}
	rules.answers[of] = answer{1 + c.texts.of(keyOf(verdicts)), 1 + c.texts.of(keyOf(cited))}
	return rules.answers[of]
}

// narrowing numbers which of the caller's groups allow a request, by their places.
func (c *classifier) narrowing(views viewPair, rights replyRights) int32 {
	var places []int32
	for _, side := range [][2]*webaccess.View{{views.before, rights.before.Groups()}, {views.after, rights.after.Groups()}} {
		all := slices.Collect(side[0].Split())
		for group := range side[1].Split() {
			places = append(places, int32(slices.Index(all, group)))
		}
		places = append(places, -1)
	}
	return c.texts.of(keyOf(places))
}
