//go:build java

// These tests compare with a live Java 17:
//
//	go test -tags java ./internal/javaregex [-patterns N] [-seed N] [-update]

package javaregex

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/url"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
)

var (
	patternCount = flag.Int("patterns", 20000, "patterns to generate of each kind")
	seed         = flag.Uint64("seed", 1, "seed of the generated patterns")
	update       = flag.Bool("update", false, "write Java's answers to "+answersFile)
)

// askJava fills in the answers.
func askJava(t *testing.T, rows []row) {
	t.Helper()
	var in strings.Builder
	for _, r := range rows {
		in.WriteString(url.QueryEscape(r.expr))
		for _, name := range r.names {
			in.WriteString("\t" + url.QueryEscape(name))
		}
		in.WriteString("\n")
	}
	java := exec.CommandContext(t.Context(), "java", "testdata/Answer.java")
	java.Stdin, java.Stderr = strings.NewReader(in.String()), os.Stderr
	out, err := java.Output()
	answers := strings.Fields(string(out))
	if err != nil || len(answers) != len(rows) {
		t.Fatalf("java gave %d answers to %d patterns: %v", len(answers), len(rows), err)
	}
	for i := range rows {
		rows[i].answers = answers[i]
	}
}

func TestRecordedAnswersAreJavas(t *testing.T) {
	recorded, live := readAnswers(t), readAnswers(t)
	askJava(t, live)
	file := answersHeader
	for i, r := range live {
		if r.answers != recorded[i].answers && !*update {
			t.Errorf("%s: recorded %s, but Java says %s", r.expr, recorded[i].answers, r.answers)
		}
		file += r.answers + "\t" + r.expr
		for _, name := range r.names {
			file += "\t" + strconv.QuoteToASCII(name)
		}
		file += "\n"
	}
	if *update {
		if err := os.WriteFile(answersFile, []byte(file), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

const answersHeader = `# Answers of java.util.regex (OpenJDK 17, CASE_INSENSITIVE, matches()), pattern, names.
# An answer is "invalid", or a 1 or 0 for each name. java_test.go writes them.
`

// A grammar makes random patterns, and names from letters that they may match.
type grammar struct {
	atoms, openers, quantifiers, letters []string
	nameLength                           int
}

var (
	words       = strings.Fields
	openers     = words(`( ( (?: (?: (?> (?= (?! (?<= (?<!`)
	quantifiers = words(`? * + ?? *? +? ?+ *+ ++ {2} {0} {0,1} {1,2} {2,} {0,2}? {2}+ {1,2}+ {1}`)
	grammars    = map[string]grammar{
		"structure":  {words(`a a b b . [ab] [^a] ab ^ $ \b`), openers, quantifiers, words(`a a b b A -`), 5},
		"loops":      {words(`a b . a+ a* a? a{1,2} a+? .+ .*? [ab]{2} a++ ab a|ab aa|a`), words(`(?: (?: (?> (?> ( (?= (?<=`), quantifiers, words(`a a a b`), 5},
		"plain":      {words(`a a b b . [ab] [^a] ab ^ \z`), words(`( (?:`), words(`? * + ?? *? {2} {0} {1,2} {2,}`), words(`a b A`), 6},
		"references": {words(`a b . (a) (.) (a|b) (a*) (ab?) \1 \1 \2 \k<n>`), append(words(`( ( (?<n>`), openers...), quantifiers, words(`a a b A`), 6},
		"lines": {
			words(`a . ^ $ \Z \z \A \G \R \n \r \s \v \V (?m) (?d) (?s) (?-m) \b \B`), append(words(`(?m: (?sd:`), openers...), quantifiers,
			[]string{"a", "\n", "\n", "\r", "\r", "\u0085", "\u2028", "_", "\u0301", "é"}, 3,
		},
		"cases": {
			words(`k K s é É å ÿ µ İ ı ß ſ σ [j-l] [R-T] [à-ÿ] [^k] [ké] \w \W . (?u) (?-i) (?i) (?U) (?-u) \p{Lu} \P{Lower} \p{IsLower} \x4B \u212A (.)\1 😀`),
			words(`( (?u: (?-i: (?<=`), words(`? * +`), words("k K \u212A s S ſ é É å Å \u212B ÿ Ÿ µ Μ μ i I İ ı ß ẞ σ ς Σ 😀"), 2,
		},
		"classes": {words(`[ [ [ [^ ] ] ] && && & - - ^ a b c z \d \w \W \] \- \Q-\E \v \p{Alpha} [a-c] [^b]`), nil, nil, words(`a b c B z & - ^ ] [ 1 _`), 1},
		"syntax": {
			words(`\ \ \Q \E ( ) (? [ ] { } , 0 1 2 4 7 a c i x u k p L < > = ! : - # * + ? | ' P \0 \x \c \u00`), nil, nil,
			words("a A 1 2 0 { } ] , - < \x01 ! # \\"), 2,
		},
	}
)

func pick(rng *rand.Rand, from []string) string { return from[rng.IntN(len(from))] }

func (g grammar) pattern(rng *rand.Rand, depth int) string {
	if g.openers == nil {
		return join(rng, g.atoms, 1+rng.IntN(8))
	}
	var b strings.Builder
	for range rng.IntN(2+rng.IntN(3)) + min(depth, 1) {
		if depth > 0 && rng.IntN(2) == 0 {
			b.WriteString(pick(rng, g.openers) + g.pattern(rng, depth-1) + ")")
		} else {
			b.WriteString(pick(rng, g.atoms))
		}
		if rng.IntN(5) < 2 {
			b.WriteString(pick(rng, g.quantifiers))
		}
		if rng.IntN(8) == 0 {
			b.WriteString("|")
		}
	}
	return b.String()
}

func join(rng *rand.Rand, from []string, n int) (s string) {
	for range n {
		s += pick(rng, from)
	}
	return s
}

func TestGeneratedPatternsAgainstJava(t *testing.T) {
	for kind, g := range grammars {
		t.Run(kind, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(*seed, 0))
			rows := make([]row, *patternCount)
			for i := range rows {
				rows[i].expr = g.pattern(rng, 1+i%3)
				if kind == "classes" {
					rows[i].expr = "[" + rows[i].expr + "]"
				}
				for range 24 {
					rows[i].names = append(rows[i].names, join(rng, g.letters, rng.IntN(g.nameLength+1)))
				}
			}
			askJava(t, rows)
			tally := make(map[string]int)
			for _, r := range rows {
				re, err := Compile(r.expr)
				switch {
				case err == nil:
					tally["compared"]++
					tally["matches"] += strings.Count(r.answers, "1")
					r.check(t, re)
				case r.answers == "invalid":
					tally["invalid in both"]++
				default:
					tally["refused"]++
				}
			}
			t.Log(tally)
		})
	}
}

func TestPropertiesAgainstJava(t *testing.T) {
	// Unicode 13, which Java 17 has, and Go's later version agree up to here.
	var names []string
	for r := range rune(0x600) {
		names = append(names, string(r))
	}
	names = append(names, words("\u180E \u200D \u2160 \u24B6 \u4E00 \uE000")...)
	names = append(names, "\u2003", "\u2028", "\u3000")
	escapes := words(`\w \d \s \h \v \pL \p{LD} \p{javaLetterOrDigit} \p{IsLatin} \p{sc=greek} \p{IsCommon}`)
	for format, table := range map[string]map[string]set{
		`\p{%s}`: asciiProperties, `\p{In%s}`: blocks, `\p{Is%s}`: unicodeSets().binary, `\P{gc=%s}`: unicodeSets().categories,
	} {
		for name := range table {
			escapes = append(escapes, fmt.Sprintf(format, name))
		}
	}
	for name := range javaProperties {
		escapes = append(escapes, `\p{`+name+`}`)
	}
	var rows []row
	for _, escape := range escapes {
		for _, flags := range words(`(?i) (?-i) (?U) (?U-i)`) {
			rows = append(rows, row{expr: flags + escape, names: names})
		}
	}
	askJava(t, rows)
	for _, r := range rows {
		if re, err := Compile(r.expr); err == nil {
			r.check(t, re)
		} else if !strings.HasPrefix(r.expr, "(?U") {
			t.Errorf("%s: %v", r.expr, err)
		}
	}
}
