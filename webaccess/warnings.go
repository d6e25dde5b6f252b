package webaccess

import (
	"strings"
)

// Warnings lists what is legal in the file but likely wrong, in line order.
func (r *Rules) Warnings() Faults {
	if r == nil {
		return nil
	}
	w := warner{faultLog{file: r.file}, r}
	w.unusedLists()
	w.strayExpectations()
	w.idleScopes()
	w.hiddenMasks()
	for _, p := range r.pairs() {
		for pat := range p.allPatterns {
			w.oddPattern(p.list, pat)
		}
		w.idleInclude(p)
		w.cancelledExclude(p)
		w.replacedExclude(p)
	}
	if !r.namesOnly(withoutFilter) {
		for _, s := range r.sections() {
			w.openFilter(s)
		}
	}
	return w.sorted()
}

type warner struct {
	faultLog
	rules *Rules
}

func (w *warner) unusedLists() {
	used := make([]bool, len(w.rules.definitions))
	for _, d := range w.rules.definitions {
		for _, list := range d.reach {
			used[list.id] = true
		}
	}
	for _, d := range w.rules.definitions {
		if used[d.id] {
			continue
		}
		key := fold(d.key)
		if list, err := ParseList(key); err == nil {
			key = string(list) + ".exclude"
		}
		w.add(d.line, "no rule uses the list %s%s", quote(d.key), w.didYouMean(key, ruleKeys()))
	}
}

// oddPattern warns of a pattern that does not have the shape of list's names.
func (w *warner) oddPattern(list List, pat *pattern) {
	if list == Service {
		if pat.java == nil && strings.ContainsAny(pat.glob, ":/") {
			w.add(pat.line, `%s matches nothing in the service lists, whose names are bare words such as filedrop`, quote(pat.text))
		}
		return
	}
	if pat.java != nil {
		if !pat.java.AdmitsColon() {
			w.add(pat.line, "%s has no namespace, so it matches nothing: a pattern must match the whole name", quote(pat.text))
		}
		return
	}
	container, _, hasMember := strings.Cut(pat.glob, "/")
	switch odd := strings.IndexAny(pat.glob, `?[]{}()\|^$+#`); {
	case odd >= 0:
		w.add(pat.line, `%s holds "%c", which matches only itself; a Java pattern stands between slashes`, quote(pat.text), pat.glob[odd])
	case !strings.Contains(container, ":") && pat.glob[0] != '*':
		w.add(pat.line, "%s has no namespace; did you mean %s?", quote(pat.text), quote("*:"+pat.text))
	case hasMember && !list.judgesMembers():
		w.add(pat.line, `%s matches nothing in a %s list, whose names are namespace:container`, quote(pat.text), list)
	case !hasMember && list.judgesMembers() && pat.isLiteral():
		w.add(pat.line, `%s matches nothing in the %s lists, whose names are namespace:container/pane.%s`, quote(pat.text), list, strings.Split(string(list), ".")[0])
	}
}

// idleScopes warns of a scope that opens nothing, or a list that is of no use without another.
func (w *warner) idleScopes() {
	for _, s := range w.rules.scopes {
		opens := func(list List) bool {
			p := s.pairs[list.position()]
			return p != nil && !p.include.isEmpty()
		}
		switch {
		case opens(Write) && !opens(Data):
			w.add(s.line, "[scope %s] has write.include but no data.include, and a write needs both", s.scope)
		case opens(Action) && !opens(Data):
			w.add(s.line, "[scope %s] has action.include but no data.include, and an action needs both", s.scope)
		case opens(Action) && !opens(Write) && !w.rules.namesOnly(withoutFilter):
			w.add(s.line, "[scope %s] has action.include but no write.include, and an action needs both", s.scope)
		case !opens(Specification) && !opens(Filter) && !opens(Data) && !opens(Service):
			w.add(s.line, "[scope %s] includes nothing, so its keys can do nothing", s.scope)
		}
	}
}

func (w *warner) idleInclude(p *pair) {
	switch {
	case p.include == nil:
	case p.exclude == nil && p.include.isEmpty() && (p.scope == "" || p.list == Field):
		w.add(p.include.line, "%s is empty and stands alone, so it refuses everything", p.include.key)
	case p.exclude != nil:
		for pat := range p.include.allPatterns {
			if !w.mayExclude(p, pat) {
				w.add(pat.line, "%s in %s exempts nothing: beside %s (line %d), an include only makes exceptions to it",
					quote(pat.text), p.include.key, p.exclude.key, p.exclude.line)
			}
		}
	}
}

// cancelledExclude warns of a wide include that undoes all of an excluded pattern. In a group's
// section, that is how the group is given more.
func (w *warner) cancelledExclude(p *pair) {
	if p.include == nil || p.group != "" || p.scope != "" && p.list != Field {
		return
	}
	for pat := range p.exclude.allPatterns {
		if pat.java != nil {
			continue
		}
		example := p.list.subject(strings.ReplaceAll(pat.glob, "*", unlisted))
		if wide, _ := w.rules.index.find(p.include, example); wide != nil && wide.java == nil && !wide.isLiteral() && wide.glob != pat.glob {
			w.add(pat.line, "%s in %s refuses nothing: %s in %s (line %d) makes an exception of all that it matches",
				quote(pat.text), p.exclude.key, quote(wide.text), p.include.key, wide.line)
		}
	}
}

// mayExclude reports whether p's exclude list may match a name that pat matches.
func (w *warner) mayExclude(p *pair, pat *pattern) bool {
	if pat.isLiteral() {
		found, _ := w.rules.index.find(p.exclude, p.list.subject(pat.glob))
		return found != nil
	}
	for other := range p.exclude.allPatterns {
		if !globsOverlap(pat.glob, other.glob) {
			continue
		}
		if !other.isLiteral() {
			return true
		}
		if matched, err := pat.match(p.list.subject(other.glob)); matched || err != nil {
			return true
		}
	}
	return false
}

// unlisted stands for the part of a name that no rule spells out.
const unlisted = "zqxj"

// withoutFilter is the namespace of Restful Objects, where no filter lists a type's objects.
const withoutFilter = "ro:"

// namesOnly reports whether the patterns spell out this namespace, and no other.
func (r *Rules) namesOnly(namespace string) bool {
	named := false
	for p := range r.Patterns() {
		if head, _, _ := strings.Cut(p.Outline(), "*"); strings.HasPrefix(head, namespace) {
			named = true
		} else if strings.Contains(head, ":") {
			return false
		}
	}
	return named
}

// openFilter warns of containers that are closed for data while their filter
// still lists the records.
func (w *warner) openFilter(s *section) {
	data, filter := s.pairs[Data.position()], s.pairs[Filter.position()]
	if data == nil || data.group != s.group && (filter == nil || filter.group != s.group) {
		return // nothing is closed, or the base rules have had this warning
	}
	exposed := func(glob string) bool {
		name := strings.ReplaceAll(glob, "*", unlisted)
		return !strings.HasPrefix(name, withoutFilter) && !s.view.Decide(Data, name).Allowed && s.view.Decide(Filter, name).Allowed
	}
	suffix := "closed for data but open for filter, which shows the same records"
	if s.group != "" {
		suffix += ", in [group " + s.group + "]"
	}
	for pat := range data.exclude.allPatterns {
		head, _, _ := strings.Cut(pat.glob, "*")
		if pat.java == nil && exposed(pat.glob) || pat.java != nil && !strings.HasPrefix(head, withoutFilter) && !s.view.MayRefuse(Filter, head) {
			w.add(pat.line, "%s is %s", quote(pat.text), suffix)
		}
	}
	if data.exclude != nil {
		return
	}
	if exposed("*:*") {
		w.add(data.include.line, "what data.include leaves out is %s", suffix)
	} else if filter != nil {
		for pat := range filter.include.allPatterns {
			if pat.java == nil && exposed(pat.glob) {
				w.add(pat.line, "%s is %s", quote(pat.text), suffix)
			}
		}
	}
}
