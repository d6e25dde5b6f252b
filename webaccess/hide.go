package webaccess

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"example.com/postern/internal/rulefile"
	"example.com/postern/internal/textfile"
)

var errCannotHide = errors.New("the lines that let this field through cannot be rewritten safely; change them by hand")

// Hide returns the text of a rule file with the smallest edit that hides a field from a group,
// or from a scope, or with neither in the base rules. The edit keeps comments and layout, and
// changes no verdict on another name. Its line ends are "\n". For a broken text, the error is [Faults].
func Hide(text, field, group, scope string) (string, error) {
	if !isFieldName(field) {
		return "", fmt.Errorf("%s is not a field's name, which is like maconomy:jobs/card.jobname", quote(field))
	}
	h := hider{name: qualify(field), group: group, scope: scope, lines: strings.Split(textfile.Normalize(text), "\n")}
	const maxSteps = 100
	for step := range maxSteps {
		edited := strings.Join(h.lines, "\n")
		var faults Faults
		if h.rules, faults = parse("", []byte(edited)); faults != nil && step == 0 {
			return "", faults
		} else if faults != nil {
			break
		}
		if done, err := h.step(); err != nil {
			return "", err
		} else if done {
			return edited, nil
		}
	}
	return "", errCannotHide
}

// isFieldName wants a container, a pane and a field, whatever characters they have.
func isFieldName(name string) bool {
	container, member, _ := strings.Cut(qualify(name), "/")
	namespace, container, _ := strings.Cut(container, ":")
	pane, field, _ := strings.Cut(member, ".")
	return utf8.ValidString(name) && !slices.Contains([]string{namespace, container, pane, field}, "")
}

// A hider makes one small edit at a time, and reads the text again after each.
type hider struct {
	name, group, scope string
	lines              editedLines
	rules              *Rules
}

func (h *hider) step() (done bool, err error) {
	s := h.section()
	switch {
	case s == nil && h.scope != "":
		return false, fmt.Errorf("there is no [scope %s], so its keys can do nothing already", printable(h.scope))
	case s == nil:
		return false, h.addGroup()
	}
	p := s.pairs[Field.position()]
	if p == nil {
		h.lines.addKey(h.rules, s, "field.exclude", [][]string{{patternFor(h.name)}})
		return false, nil
	}
	switch o := p.judge(h.rules.index, newSubject(h.name)); {
	case o.timedOut:
		return false, errCannotHide
	case !o.allowed:
		return true, nil
	case p.group != s.group:
		h.copyBase(s, p)
	case o.pattern == nil:
		h.lines.appendWord(p.exclude, patternFor(h.name))
	default:
		h.takeOut(p, o.pattern)
	}
	return false, nil
}

// section returns nil if the file has none for the group or the scope.
func (h *hider) section() *section {
	sections, index, name := h.rules.groups, h.rules.groupIndex, h.group
	if h.scope != "" {
		sections, index, name = h.rules.scopes, h.rules.scopeIndex, h.scope
	} else if h.group == "" {
		return h.rules.base
	}
	if i, found := lookupFolded(index, name); found {
		return sections[i]
	}
	return nil
}

func (h *hider) addGroup() error {
	for _, header := range []string{"[group " + h.group + "]", `[group "` + h.group + `"]`} {
		if read, err := parseHeader(stripComment(header)); err == nil && read.group == h.group {
			h.lines.addSection(h.rules, header)
			return nil
		}
	}
	return fmt.Errorf("%s cannot be the name of a group's section", quote(h.group))
}

// copyBase repeats the base pair in a group's section, where a key of its own would replace it.
func (h *hider) copyBase(s *section, base *pair) {
	for _, half := range []*definition{base.include, base.exclude} { // each goes in before the last
		if half != nil {
			h.lines.addKey(h.rules, s, half.key, half.wordsByLine())
		}
	}
}

// takeOut keeps a pattern of an include list from matching the name. Excluding the name would not
// do, since an include wins.
func (h *hider) takeOut(p *pair, pat *pattern) {
	if h.isShared(pat.owner, p.include) {
		// Other keys need the named list as it is, so this key spells it out.
		for _, d := range p.include.reach {
			for _, ref := range d.references {
				if !h.isShared(d, p.include) && h.isShared(ref.target, p.include) && ref.target.leadsTo(pat.owner) {
					h.lines.replaceWord(d, ref.word, strings.Join(slices.Concat(ref.target.wordsByLine()...), " "))
					return
				}
			}
		}
	}
	if pat.isLiteral() {
		h.lines.replaceWord(pat.owner, pat.word, "")
		return
	}
	h.lines.replaceWord(pat.owner, pat.word, "/(?!"+javaLiteral(h.name)+"$)"+pat.asJava()+"/")
}

// exceptions matches the lookaheads that takeOut puts before a pattern.
var exceptions = regexp.MustCompile(`^(\(\?!([^\\()\[]|\\[.x*?+^$|()\[\]{}]|\[\pL+\])+\$\))+$`)

// narrows reports whether p is other, but for the names that takeOut has excepted.
func (p *pattern) narrows(other *pattern) bool {
	if p.java == nil {
		return false
	}
	start, found := strings.CutSuffix(p.text[1:], other.asJava()+"/")
	return found && exceptions.MatchString(start)
}

// asJava returns a Java pattern for the same names, which may follow a lookahead.
func (p *pattern) asJava() string {
	if p.java == nil {
		pieces := strings.Split(p.glob, "*")
		for i, piece := range pieces {
			pieces[i] = javaLiteral(piece)
		}
		return strings.Join(pieces, ".*")
	}
	expr := p.text[1 : len(p.text)-1]
	if strings.Contains(expr, "|") {
		return "(?:" + expr + ")"
	}
	return expr
}

// isShared reports whether another key than half draws on a list.
func (h *hider) isShared(list, half *definition) bool {
	return slices.ContainsFunc(h.rules.definitions, func(d *definition) bool { return d != half && slices.Contains(d.reach, list) })
}

func (d *definition) leadsTo(list *definition) bool {
	seen := map[*definition]bool{d: true}
	for queue := []*definition{d}; len(queue) > 0; queue = queue[1:] {
		for _, ref := range queue[0].references {
			if !seen[ref.target] {
				seen[ref.target], queue = true, append(queue, ref.target)
			}
		}
	}
	return seen[list]
}

// wordsByLine returns the lists and the patterns of each line that has any.
func (d *definition) wordsByLine() [][]string {
	lines := make([][]string, d.last-d.line+1)
	for _, ref := range d.references {
		lines[ref.line-d.line] = append(lines[ref.line-d.line], ref.text)
	}
	for _, pat := range d.patterns {
		lines[pat.line-d.line] = append(lines[pat.line-d.line], pat.text)
	}
	return slices.DeleteFunc(lines, func(words []string) bool { return words == nil })
}

// patternFor returns a pattern that matches one name alone: the name itself, unless a character
// in it would be read otherwise.
func patternFor(name string) string {
	isSpecial := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune(":/._-@", r)
	}
	if strings.ContainsFunc(name, isSpecial) || flawInName(name) != "" || !norm.NFC.IsNormalString(name) {
		return "/" + javaLiteral(name) + "/"
	}
	return name
}

// javaLiteral returns the part of a Java pattern that matches text in any letter case.
func javaLiteral(text string) string {
	var b strings.Builder
	for _, r := range text {
		lower, upper := rulefile.FoldRune(r), unicode.ToUpper(r)
		switch {
		case r < utf8.RuneSelf && (unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(":/_-", r)):
			b.WriteRune(r)
		case strings.ContainsRune(`.*?+^$|()[]{}`, r):
			b.WriteString(`\` + string(r))
		case lower != upper: // Java ignores the case of ASCII letters only
			fmt.Fprintf(&b, "[%c%c]", lower, upper)
		default:
			fmt.Fprintf(&b, `\x{%x}`, r)
		}
	}
	return b.String()
}
