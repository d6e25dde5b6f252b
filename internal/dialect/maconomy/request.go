package maconomy

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
)

// A place is a pane of a container. Where the pane is "", it could be any.
type place struct{ container, pane string }

func (p place) panes() []string {
	if p.pane == "" {
		return allPanes
	}
	return []string{p.pane}
}

// What the gateway reads of one request at the most. Real ones have 300 fields, and 200 terms.
const (
	maxExpressions = 256 << 10
	maxMentions    = 10_000
)

// A finder finds the field names in a request, or in a link to one.
type finder struct {
	host     place // whose records the request writes
	searched place // whose records it restricts and sorts; in a search, another container's
	visit    func(place, mention) error

	seen        map[sighting]bool
	expressions int // bytes so far
}

type sighting struct {
	place
	mention
}

// report visits each mention once. One that names a pane of the host counts there too.
func (f *finder) report(where place, mentions []mention) error {
	for _, m := range mentions {
		if m.pane != "" {
			if err := f.once(place{f.host.container, m.pane}, m); err != nil {
				return err
			}
			m.certainty = min(m.certainty, possible)
		}
		if err := f.once(where, m); err != nil {
			return err
		}
	}
	return nil
}

func (f *finder) once(where place, m mention) error {
	switch {
	case f.seen == nil: // a URL, which is too short for repeats to matter
	case f.seen[sighting{where, m}]:
		return nil
	case len(f.seen) == maxMentions:
		return refusal.Because(refusal.BodyTooLarge, fmt.Sprintf("The request names more than %d fields.", maxMentions))
	default:
		f.seen[sighting{where, m}] = true
	}
	return f.visit(where, m)
}

// inText reports what read finds in an expression or a sort order.
func (f *finder) inText(where place, read func(string) []mention, text string) error {
	if f.expressions += len(text); f.expressions > maxExpressions {
		return refusal.Because(refusal.BodyTooLarge, fmt.Sprintf("The request's expressions are over %d KiB.", maxExpressions>>10))
	}
	return f.report(where, read(text))
}

// inPath finds the keys. They pick the record of the card pane.
func (f *finder) inPath(r *route) error {
	card := place{f.host.container, cardPane}
	for _, key := range r.keys {
		if err := f.report(card, nameMentions(key, certain)); err != nil {
			return err
		}
	}
	for _, key := range r.maybeKeys {
		if err := f.report(card, nameMentions(key, possible)); err != nil {
			return err
		}
	}
	return nil
}

func (f *finder) inQuery(query string) error {
	params, err := dialect.ParseQuery(query)
	for _, param := range params {
		if err = f.inParam(policy.Fold(param.Name), param.Value); err != nil {
			break
		}
	}
	return err
}

func (f *finder) inParam(name, value string) error {
	pane, variable, dotted := strings.Cut(name, ".")
	argument, isArgument := strings.CutPrefix(name, "argument:")
	switch first := firstWord(name); {
	case isArgument:
		return cmp.Or(f.report(f.host, nameMentions(argument, possible)), f.inText(f.host, mentionsIn, value))
	case first == "restriction":
		return f.inText(f.searched, mentionsIn, value)
	case first == "orderby":
		return f.inText(f.searched, sortMentions, value)
	case first == "fields" || first == "limit" || first == "offset" || first == "row":
		return nil // a list of wanted fields goes on as it is, and the reply lacks the hidden ones
	case first == "foreignkey":
		return refusal.Because(refusal.MalformedQuery, "A foreign key is named in the path, not in the query.")
	case dotted && slices.Contains(allPanes, pane):
		return f.report(place{f.host.container, pane}, nameMentions(variable, certain))
	case dotted:
		return f.report(place{f.host.container, ""}, nameMentions(variable, possible))
	}
	return f.report(f.searched, nameMentions(name, unlikely))
}

// firstWord reads "restriction[]" and "restriction[0]" as some frameworks do.
func firstWord(name string) string {
	name = strings.TrimLeftFunc(name, func(r rune) bool { return !isWordRune(r) })
	return name[:len(name)-len(strings.TrimLeftFunc(name, isWordRune))]
}
