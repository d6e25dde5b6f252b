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

// fewMentions is room for those of an ordinary request.
const fewMentions = 8

var errNameTooLong = refusal.Because(refusal.MalformedQuery, fmt.Sprintf("A name in the request is over %d bytes.", dialect.MaxName))

// A finder finds the field names in a request, or in a link to one.
type finder struct {
	host          place // whose records the request writes
	searched      place // whose records it restricts and sorts; in a search, another container's
	choosesFields bool  // the request says which fields an instance is to show, and no more
	setsFields    bool  // the server may keep the values that the request gives
	inValue       bool  // what is being read is part of a value, unless the server reads it otherwise
	visit         func(place, mention)
	facts         *policy.Facts

	firstSeen   []placedMention        // up to fewMentions, which is quicker to search than a map is to make
	seen        map[placedMention]bool // the others
	names       int                    // each step of a dotted one counts
	expressions int                    // bytes so far
}

type placedMention struct {
	place
	mention
}

// report visits each mention once. One that names a pane of the host counts there too.
func (f *finder) report(where place, mentions []mention) error {
	for _, m := range mentions {
		// Each step of a dotted name is judged with all that comes before it.
		if len(m.name) > dialect.MaxName && strings.Contains(m.name, ".") {
			return errNameTooLong
		}
		m.inValue = m.inValue || f.inValue
		if m.pane != "" {
			f.once(place{f.host.container, m.pane}, m)
			m.certainty = min(m.certainty, possible)
		}
		if f.once(where, m); f.names > maxMentions {
			return dialect.TooManyFields(maxMentions)
		}
	}
	return nil
}

func (f *finder) once(where place, m mention) {
	switch key := (placedMention{where, m}); {
	case slices.Contains(f.firstSeen, key) || f.seen[key]:
		return
	case len(f.firstSeen) < fewMentions:
		f.firstSeen = append(slices.Grow(f.firstSeen, fewMentions-len(f.firstSeen)), key)
	case f.seen == nil:
		f.seen = map[placedMention]bool{key: true}
	default:
		f.seen[key] = true
	}
	f.names += 1 + strings.Count(m.name, ".")
	f.visit(where, m)
}

// assigned marks mentions that a parameter gives a value. Unlike a record, which a client may
// only be sending back, a parameter is meant to set it.
func (f *finder) assigned(mentions []mention) []mention {
	for i := range mentions {
		if f.setsFields {
			mentions[i].use = policy.Changed
		}
	}
	return mentions
}

// inRecord marks mentions that a body may give a value.
func (f *finder) inRecord(mentions []mention) []mention {
	for i := range mentions {
		if mentions[i].inRecord = true; f.setsFields {
			mentions[i].use = policy.Written
		}
	}
	return mentions
}

// inText reports what read finds in an expression or a sort order.
func (f *finder) inText(where place, read func(string) []mention, text string) error {
	if f.expressions += len(text); f.expressions > maxExpressions {
		return refusal.Because(refusal.BodyTooLarge, fmt.Sprintf("The request's expressions are over %d KiB.", maxExpressions>>10))
	}
	variables, all := variablesIn(text)
	if !all {
		f.facts.AddObstacle(errComputedVariable, hidesEmployeeField)
	}
	if err := f.report(place{employees, cardPane}, variables); err != nil {
		return err
	}
	return f.report(where, read(text))
}

// inURL finds the keys, which pick the record of the card pane, and what the query names.
func (f *finder) inURL(r *route, query string) error {
	card := place{f.host.container, cardPane}
	keyMentions := func(key string, sure certainty) []mention {
		if r.kind == create && r.op.Pane == cardPane {
			return f.assigned(nameMentions(key, sure)) // a server may give them to the new record
		}
		return nameMentions(key, sure)
	}
	for _, key := range r.keys {
		if err := f.report(card, keyMentions(key, certain)); err != nil {
			return err
		}
	}
	for _, key := range r.maybeKeys {
		if err := f.report(card, inValues(keyMentions(key, possible))); err != nil {
			return err
		}
	}
	params, err := dialect.ParseQuery(query)
	return cmp.Or(err, f.inParams(params))
}

func (f *finder) inParams(params []dialect.Param) error {
	for _, param := range params {
		if err := f.inParam(policy.Fold(param.Name), param.Value); err != nil {
			return err
		}
	}
	return nil
}

// inForm reads the parameters that a server may find inside the values of a document that is sent as a form.
func (f *finder) inForm(params []dialect.Param) error {
	f.inValue = true
	defer func() { f.inValue = false }()
	return f.inParams(params)
}

func (f *finder) inParam(name, value string) error {
	pane, variable, dotted := strings.Cut(name, ".")
	argument, isArgument := strings.CutPrefix(name, "argument:")
	switch first := firstWord(name); {
	case isArgument:
		return cmp.Or(f.report(f.host, f.assigned(nameMentions(argument, possible))), f.inText(f.host, mentionsIn, value))
	case first == "restriction":
		return f.inText(f.searched, mentionsIn, value)
	case first == "orderby":
		return f.inText(f.searched, sortMentions, value)
	case first == "fields" || first == "limit" || first == "offset" || first == "row":
		return nil // a list of wanted fields goes on as it is, and the reply lacks the hidden ones
	case first == "foreignkey":
		return refusal.Because(refusal.MalformedQuery, "A foreign key is named in the path, not in the query.")
	case dotted && slices.Contains(allPanes, pane):
		return f.report(place{f.host.container, pane}, f.assigned(nameMentions(variable, certain)))
	case dotted:
		return f.report(place{f.host.container, ""}, f.assigned(nameMentions(variable, possible)))
	}
	return f.report(f.searched, f.assigned(nameMentions(name, unlikely)))
}

// firstWord reads "restriction[]" and "restriction[0]" as some frameworks do.
func firstWord(name string) string {
	name = strings.TrimLeftFunc(name, func(r rune) bool { return !isWordRune(r) })
	return name[:len(name)-len(strings.TrimLeftFunc(name, isWordRune))]
}
