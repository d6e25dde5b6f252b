package webaccess

import (
	"errors"
	"fmt"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// A header is the line that starts a section. It names a group or a scope; [expect] needs neither.
type header struct {
	line         int
	expects      bool
	group, scope string
}

func (p *parser) openSection(s statement) {
	// Even a faulty header starts a section, lest its keys seem to be repeats.
	p.section, p.expecting = &section{line: s.line}, nil
	h, err := parseHeader(s.header)
	if h.line = s.line; h.expects {
		p.expecting = &h
	}
	switch r := p.rules; {
	case err != nil:
		p.add(s.line, "%s %v", quote(s.header), err)
	case h.expects:
		r.expectHeaders = append(r.expectHeaders, h)
	case h.scope != "":
		p.section.scope = h.scope
		r.scopes = p.register("scope", h.scope, r.scopes, r.scopeIndex)
	default:
		p.section.group = h.group
		r.groups = p.register("group", h.group, r.groups, r.groupIndex)
	}
}

// register adds the section that is being read to those of its kind.
func (p *parser) register(kind, name string, sections []*section, index map[string]int) []*section {
	if first, ok := index[fold(name)]; ok {
		p.add(p.section.line, "the %s %s already has a section, on line %d; move these lines into that one", kind, quote(name), sections[first].line)
		return sections
	}
	p.section.position, index[fold(name)] = len(sections), len(sections)
	return append(sections, p.section)
}

// parseHeader's error reads as the rest of a sentence about the header.
func parseHeader(text string) (h header, err error) {
	inside, closed := strings.CutSuffix(text[1:], "]")
	words := strings.Fields(inside)
	if h.expects = len(words) > 0 && fold(words[0]) == "expect"; h.expects {
		words = words[1:]
	}
	switch {
	case closed && h.expects && len(words) == 0:
	case closed && len(words) > 1 && fold(words[0]) == "group":
		h.group, err = sectionName("group", words[1:])
	case closed && len(words) > 1 && fold(words[0]) == "scope":
		h.scope, err = sectionName("scope", words[1:])
	default:
		err = errors.New("is no section; one is written [group NAME], [scope NAME], [expect], [expect group NAME] or [expect scope NAME]")
	}
	return h, err
}

func sectionName(kind string, words []string) (string, error) {
	name := norm.NFC.String(strings.Join(words, " "))
	if len(name) > 2 && name[0] == '"' && name[len(name)-1] == '"' {
		name = name[1 : len(name)-1]
	} else if strings.ContainsAny(name, ",[]") {
		return "", fmt.Errorf(`must name one %s, as [%[1]s NAME]; put a name with commas or brackets in double quotes`, kind)
	}
	if name[0] == '\'' || strings.ContainsFunc(name, func(r rune) bool { return r == '"' || isCurlyQuote(r) || isInvisible(r) }) {
		return "", errors.New("holds a stray quotation mark or an invisible character")
	}
	return name, nil
}
