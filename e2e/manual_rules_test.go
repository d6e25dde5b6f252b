package e2e

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"example.com/postern/webaccess"
)

func (b codeBlock) addsRules() bool { return strings.HasSuffix(b.saveAs, ".ini") }

// A reader who saves a sample over a file of their own loses their rules, or their groups.
func TestManualOnlyAddsToTheReadersFiles(t *testing.T) {
	t.Parallel()
	tellsToEdit := regexp.MustCompile(`(?i)\b(add|delete)\b`)
	for _, page := range manualPages(t) {
		isGuide := strings.HasPrefix(page.name, "docs/guides/") || page.name == "docs/getting-started.md"
		for _, block := range page.blocks {
			if isGuide && (block.addsRules() || block.saveAs == "Caddyfile") && !tellsToEdit.MatchString(block.introduction) {
				t.Errorf("%s does not say what to add to %s", block.place, block.saveAs)
			}
		}
	}
}

var wordToDelete = regexp.MustCompile("delete `(\\S+)` from `(\\S+)`")

// addRules edits a rule file as the guide "Change rules safely" tells its reader to.
func (r *reader) addRules(block codeBlock) {
	sections := splitRules(read(r.t, r.path(block.saveAs)))
	if deletion := wordToDelete.FindStringSubmatch(block.introduction); deletion != nil {
		for _, section := range sections {
			if i := section.find(deletion[2]); i >= 0 {
				section.lines[i] = slices.DeleteFunc(section.lines[i], func(word string) bool { return word == deletion[1] })
			}
		}
	}
	sample := splitRules(block.text)
	for _, added := range sample {
		if strings.HasPrefix(added.header, "[group ") {
			added.repeatExcludes(sections[0], sample[0])
		}
		if i := slices.IndexFunc(sections, func(s *ruleSection) bool { return s.header == added.header }); i >= 0 {
			sections[i].add(added.lines)
		} else {
			sections = append(sections, added)
		}
	}
	var text strings.Builder
	for _, section := range sections {
		text.WriteString(section.header + "\n")
		for _, line := range section.lines {
			text.WriteString(strings.Join(line, " ") + "\n")
		}
	}
	write(r.t, r.path(block.saveAs), text.String())
}

// A ruleSection has the words of each of its lines, of which the first is the key.
type ruleSection struct {
	header string
	lines  [][]string
}

var ruleComment = regexp.MustCompile(` *#.*`)

func splitRules(text string) []*ruleSection {
	sections := []*ruleSection{{}}
	for line := range strings.Lines(strings.ReplaceAll(ruleComment.ReplaceAllString(text, ""), "\\\n", " ")) {
		if strings.HasPrefix(line, "[") {
			sections = append(sections, &ruleSection{header: strings.TrimSpace(line)})
		} else if words := strings.Fields(line); len(words) > 0 {
			last := sections[len(sections)-1]
			last.lines = append(last.lines, words)
		}
	}
	return sections
}

func (s *ruleSection) find(key string) int {
	return slices.IndexFunc(s.lines, func(line []string) bool { return line[0] == key })
}

func (s *ruleSection) add(lines [][]string) {
	for _, line := range lines {
		i := s.find(line[0])
		if i < 0 {
			s.lines = append(s.lines, line)
			continue
		}
		for _, word := range line {
			if !slices.Contains(s.lines[i], word) {
				s.lines[i] = append(s.lines[i], word)
			}
		}
	}
}

// repeatExcludes copies into a group's exclude lines the words of the reader's own that the sample is not about.
func (s *ruleSection) repeatExcludes(own, sample *ruleSection) {
	for _, line := range own.lines {
		if key := line[0]; strings.HasSuffix(key, ".exclude") && s.find(key) >= 0 {
			lifted := sample.lines[sample.find(key)][2:]
			s.add([][]string{slices.DeleteFunc(slices.Clone(line), func(word string) bool { return slices.Contains(lifted, word) })})
		}
	}
}

type ruleQuestion struct {
	list webaccess.List
	name string
}

// checkNothingShows fails if the rules let a user in no group read what the reader's first rules did not.
func (r *reader) checkNothingShows() {
	rules, err := webaccess.Parse("webaccess.ini", []byte(r.rules))
	must(r.t, err)
	everybody := rules.For(nil)
	shows := func(q ruleQuestion) bool {
		return everybody.Decide(q.list, q.name).Allowed && (q.list != webaccess.Field || everybody.Decide(webaccess.Mask, q.name).Allowed)
	}
	if r.secrets == nil {
		r.secrets = slices.DeleteFunc([]ruleQuestion{
			{webaccess.Field, "maconomy:employees/card.basicsalary"}, {webaccess.Field, "maconomy:employees/card.bankaccount"},
			{webaccess.Field, "maconomy:payroll/filter.netpay"}, {webaccess.Field, "maconomy:jobs/card.costprice"},
			{webaccess.Filter, "maconomy:payroll"}, {webaccess.Service, "logging"},
		}, shows)
		equal(r.t, "the first rules hide something", len(r.secrets) > 0, true)
	}
	for _, secret := range r.secrets {
		equal(r.t, secret.name+" shows", shows(secret), false)
	}
}
