package webaccess

import (
	"fmt"
	"strings"
	"testing"
)

// benchmarkFiles runs bench on files of 10 and of 10,000 patterns of each kind.
func benchmarkFiles(b *testing.B, bench func(b *testing.B, src string)) {
	for _, kind := range []struct{ name, format string }{
		{"literal", "maconomy:container%d/card.salary"},
		{"wildcard", "*:container%d/*.sal*"},
		{"java", `/maconomy:container%d/(card|table)\.sal\w*/`},
		{"java-lookahead", `/maconomy:container%d/(?!filter)\w+\.sal\w*/`},
	} {
		for _, count := range []int{10, 10_000} {
			var src strings.Builder
			src.WriteString("field.exclude =")
			for i := range count {
				fmt.Fprintf(&src, " \\\n"+kind.format, i)
			}
			b.Run(fmt.Sprintf("%s/%d", kind.name, count), func(b *testing.B) { bench(b, src.String()) })
		}
	}
}

func BenchmarkParse(b *testing.B) {
	benchmarkFiles(b, func(b *testing.B, src string) {
		for b.Loop() {
			mustParse(b, src)
		}
	})
}

func BenchmarkDecideCached(b *testing.B) {
	benchmarkFiles(b, func(b *testing.B, src string) {
		view := mustParse(b, src).For(nil)
		for b.Loop() {
			view.Decide(Field, "maconomy:container7/card.salary")
		}
	})
}

func BenchmarkDecideNewName(b *testing.B) {
	benchmarkFiles(b, func(b *testing.B, src string) {
		view := mustParse(b, src).For(nil)
		for i := 0; b.Loop(); i++ {
			view.Decide(Field, fmt.Sprint("maconomy:container7/card.field", i))
		}
	})
}

func BenchmarkFor(b *testing.B) {
	rules, groups := mustParse(b, sampleRules), []string{"Staff", "HR", "Copenhagen"}
	for b.Loop() {
		rules.For(groups)
	}
}
