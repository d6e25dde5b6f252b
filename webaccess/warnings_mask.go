package webaccess

import "strings"

// hiddenMasks warns of a masked field that nobody gets, since it is hidden in every section that has the mask.
func (w *warner) hiddenMasks() {
	for _, s := range w.rules.sections() {
		masks := s.pairs[Mask.position()]
		if masks == nil || masks.group != s.group {
			continue
		}
		for pat := range masks.allPatterns {
			if pat.java != nil {
				continue
			}
			if hidden := w.hiddenWherever(masks, plainestField(pat.glob)); hidden.Pattern != "" {
				where := quote(hidden.Pattern)
				if hidden.Via != "" {
					where = "$" + hidden.Via
				}
				w.add(pat.line, "%s is to be masked, but %s in %s hides the field, and hidden beats masked; to show the mask, take it out of %[3]s",
					quote(pat.text), where, hidden.Key)
			}
		}
	}
}

// hiddenWherever returns a verdict that hides the field, if each section with these masks has one.
func (w *warner) hiddenWherever(masks *pair, field string) (hidden Verdict) {
	for _, s := range w.rules.sections() {
		if p := s.pairs[Mask.position()]; p == nil || p.group != masks.group {
			continue
		}
		if hidden = s.view.Decide(Field, field); hidden.Allowed {
			return Verdict{}
		}
	}
	return hidden
}

// plainestField returns a name that the glob matches: for a:*/*.*bank*, a field that is called bank.
func plainestField(glob string) string {
	start := strings.LastIndexByte(glob, '.') + 1
	if field := strings.Trim(glob[start:], "*"); start > 0 && field != "" {
		glob = glob[:start] + field
	}
	return strings.ReplaceAll(glob, "*", unlisted)
}
