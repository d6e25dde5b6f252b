package refusal

import (
	"os"
	"regexp"
	"testing"
)

func TestEveryReasonHasAMeaning(t *testing.T) {
	source, err := os.ReadFile("reasons.go")
	declared := regexp.MustCompile(`Reason += "(\w+)"`).FindAllStringSubmatch(string(source), -1)
	if err != nil || len(declared) != len(Reasons()) {
		t.Errorf("%d reasons are declared, and %d have a meaning (%v)", len(declared), len(Reasons()), err)
	}
	for _, match := range declared {
		if Reason(match[1]).Meaning() == "" {
			t.Errorf("%s has no meaning", match[1])
		}
	}
}
