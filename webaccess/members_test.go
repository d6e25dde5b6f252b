package webaccess

import (
	"math/rand/v2"
	"testing"
)

func TestMembersMatchAsTheirWholeNamesDo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	matches := 0
	for range 3000 {
		text := pick("*", "m:", "*:", "maconomy:") + pick("a", "*", "*b*", "") + pick("/", "/", "*") + pick("card", "*", "c*", "") + pick(".", ".", "*", "") + pick("a", "*a", "a*b", "*a*", "*", "card*a", "a.b")
		if random.IntN(8) == 0 {
			text = "/" + pick(`m:a/card\.`, `.*\.`, ".*") + pick("a+", "(ab|b)", ".*b") + "/"
		}
		rules, err := Parse("", []byte("field.exclude = "+text))
		if err != nil {
			continue
		}
		for pattern := range rules.Patterns() {
			for range 20 {
				prefix, member := pick("m:a", "M:AB", "a", "m:b.a")+"/"+pick("card", "Card", "a")+".", pick("a", "b", "ab", "aa", "carda", "bab")
				got := false
				if match := pattern.Members(prefix); match != nil {
					got, err = match(member)
				}
				if got != pattern.Match(prefix+member) || err != nil {
					t.Fatalf("%s on %s%s: %t, %v", text, prefix, member, got, err)
				}
				if got {
					matches++
				}
			}
		}
	}
	if matches < 1000 {
		t.Errorf("only %d matches were tried", matches)
	}
}
