package webaccess

import (
	"errors"
	"strings"

	"golang.org/x/text/unicode/norm"
)

func (p *parser) openSection(s statement) {
	// Even a faulty header starts a section, lest its keys seem to be repeats.
	p.section = &section{line: s.line}
	name, err := groupName(s.header)
	if err != nil {
		p.add(s.line, "%s %v", quote(s.header), err)
		return
	}
	if first, ok := p.rules.groupIndex[fold(name)]; ok {
		p.add(s.line, "the group %s already has a section, on line %d", quote(name), p.rules.groups[first].line)
		return
	}
	p.section.group, p.section.position = name, len(p.rules.groups)
	p.rules.groupIndex[fold(name)] = p.section.position
	p.rules.groups = append(p.rules.groups, p.section)
}

// groupName's error reads as the rest of a sentence about the header.
func groupName(header string) (string, error) {
	inside, closed := strings.CutSuffix(header[1:], "]")
	words := strings.Fields(inside)
	if !closed || len(words) < 2 || fold(words[0]) != "group" {
		return "", errors.New("is no section; one is written [group NAME]")
	}
	name := norm.NFC.String(strings.Join(words[1:], " "))
	if len(name) > 2 && name[0] == '"' && name[len(name)-1] == '"' {
		name = name[1 : len(name)-1]
	} else if strings.ContainsAny(name, ",[]") {
		return "", errors.New(`must name one group, as [group NAME]; put a name with commas or brackets in double quotes`)
	}
	if name[0] == '\'' || strings.ContainsFunc(name, func(r rune) bool { return r == '"' || isCurlyQuote(r) || isInvisible(r) }) {
		return "", errors.New("holds a stray quotation mark or an invisible character")
	}
	return name, nil
}
