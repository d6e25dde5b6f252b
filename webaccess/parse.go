package webaccess

import (
	"cmp"
	"errors"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"example.com/postern/internal/rulefile"
	"example.com/postern/internal/textfile"
)

// Parse reads the rules in src. File names it in faults and verdicts.
// The error, if there is one, is of type [Faults].
func Parse(file string, src []byte) (*Rules, error) {
	rules, faults := parse(file, src)
	if faults != nil {
		return nil, faults
	}
	return rules, nil
}

func parse(file string, src []byte) (*Rules, Faults) {
	if len(src) > rulefile.MaxSize {
		return nil, fileFault(file, rulefile.ErrTooLarge)
	}
	document, err := textfile.Parse(src)
	if unreadable, ok := errors.AsType[*textfile.Error](err); ok {
		return nil, Faults{{file, unreadable.Line, unreadable.Message}}
	}
	p := parser{
		faultLog: faultLog{file: file},
		rules:    &Rules{file: file, base: &section{}, groupIndex: make(map[string]int), scopeIndex: make(map[string]int)},
		named:    make(map[string]*definition),
	}
	p.section = p.rules.base
	for _, s := range scan(document.Lines(), &p.faultLog) {
		switch {
		case s.header != "":
			p.openSection(s)
		case p.expecting != nil && strings.Contains(s.key, "."):
			p.expect(s)
		default:
			p.define(s)
		}
	}
	p.checkScopes()
	p.resolve()
	if len(p.faults) > 0 {
		return nil, p.sorted()
	}
	p.rules.prepare()
	return p.rules, nil
}

type parser struct {
	faultLog
	rules     *Rules
	section   *section               // the one being read
	expecting *header                // its header, if it is an [expect] section
	named     map[string]*definition // by folded name
}

// A definition is one "key = words": half of a pair, or a named list.
type definition struct {
	id         int
	key        string
	line, last int // its first line, and the last that continues it
	isNamed    bool
	patterns   []*pattern
	references []reference
	// reach holds, for half of a pair, itself and all the lists that it draws
	// on, sorted by id. Lists are never expanded, so nesting costs nothing.
	reach []*definition
}

// A reference is a $list.
type reference struct {
	word
	target *definition // nil if there is no such list
}

func (p *parser) define(s statement) {
	d := &definition{id: len(p.rules.definitions), key: s.key, line: s.line, last: s.last}
	p.rules.definitions = append(p.rules.definitions, d)
	var first *definition
	switch flaw := flawInName(s.key); {
	case s.key == "":
		p.add(s.line, `there is no key before "="`)
	case strings.Contains(s.key, "."):
		first = p.defineHalf(d)
	case flaw != "":
		p.add(s.line, "the key %s holds %s", quote(s.key), flaw)
	case strings.ContainsFunc(s.key, unicode.IsSpace):
		p.add(s.line, "the key %s holds a space%s", quote(s.key), p.didYouMean(fold(s.key), ruleKeys()))
	case s.key[0] == '$':
		p.add(s.line, "a list is defined without its $: write %s", quote(s.key[1:]))
	default:
		d.isNamed = true
		first = p.named[listName(s.key)]
		p.named[listName(s.key)] = cmp.Or(first, d)
	}
	if first != nil {
		p.add(s.line, "%s is given twice, first on line %d; move this line's words to the end of that one", quote(s.key), first.line)
	}
	for _, w := range s.words {
		if w.text[0] == '$' {
			d.references = append(d.references, reference{word: w})
		} else if pat, err := compilePattern(w, d); err != nil {
			p.add(w.line, "%s %v", quote(w.text), err)
		} else {
			d.patterns = append(d.patterns, pat)
		}
	}
}

// defineHalf makes d the include or exclude list of a pair in this section.
// It returns the definition that is there already, if any.
func (p *parser) defineHalf(d *definition) (first *definition) {
	list, side, known := parseKey(d.key, "include", "exclude")
	if !known {
		hint := cmp.Or(p.didYouMean(fold(d.key), ruleKeys()), "; the name of a list cannot hold a dot")
		if _, _, isExpectation := parseKey(d.key, "allow", "deny"); isExpectation {
			hint = "; it belongs in an [expect] section, and a rule ends in .include or .exclude"
		}
		p.add(d.line, "unknown key %s%s", quote(d.key), hint)
		return nil
	}
	d.key = strings.TrimSuffix(string(list)+"."+side, ".")
	slot := &p.section.pairs[list.position()]
	if *slot == nil {
		*slot = &pair{list: list, group: p.section.group, scope: p.section.scope, id: d.id}
	}
	half := &(*slot).exclude
	if side == "include" {
		half = &(*slot).include
	}
	first = *half
	*half = cmp.Or(first, d)
	return first
}

func listName(s string) string { return fold(norm.NFC.String(s)) }
