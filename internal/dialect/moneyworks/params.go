package moneyworks

import (
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
)

// smuggled finds a parameter inside another's value. The server would too, if it decoded before
// it split, took another separator, or put the value between quotes for its worker.
var smuggled = regexp.MustCompile("(?i)([&;/?]|['\"`]\\s)\\s*(table|search|sort|format|output)=")

// word is a value that can hold no formula.
var word = regexp.MustCompile(`^[\w.-]*$`)

// params are a request's, by their names in lower case.
type params map[string]string

// parseParams returns the parameters that it can read, and the first fault among the others.
func parseParams(raw string) (params, error) {
	found := params{}
	var first error
	for pair := range strings.SplitSeq(raw, "&") {
		if fault := found.add(pair); fault != "" && first == nil {
			first = refusal.Because(refusal.MalformedQuery, "A parameter "+fault+".")
		}
	}
	return found, first
}

func (p params) add(pair string) (fault string) {
	rawName, rawValue, _ := strings.Cut(pair, "=")
	name, nameErr := url.QueryUnescape(rawName)
	value, valueErr := url.QueryUnescape(rawValue)
	name = policy.Fold(name)
	switch earlier, repeated := p[name]; {
	case pair == "":
	case nameErr != nil || valueErr != nil:
		return "has a broken percent escape"
	case !utf8.ValidString(value):
		return "is not UTF-8"
	case strings.Contains(value, "\x00"):
		return "has a NUL, where the server may stop reading"
	case repeated && earlier != value:
		return "is given twice, with different values"
	case smuggled.MatchString(value):
		return "holds what could be read as another parameter"
	default:
		p[name] = value
	}
	return ""
}

// only refuses all parameters but those that the caller judges, and harmless ones that hold
// a single word.
func (p params) only(judged []string, harmless ...string) error {
	for name, value := range p {
		isHarmless := name == "no_linger" || name == "format" || slices.Contains(harmless, name)
		if !slices.Contains(judged, name) && (!isHarmless || !word.MatchString(value)) {
			return unfilterable(fmt.Sprintf("a parameter that it does not know. This command takes %s and no_linger",
				strings.Join(slices.Concat(judged, harmless), ", ")))
		}
	}
	return nil
}

// unfilterable refuses what the rules cannot be held to. The text is logged: it quotes no value.
func unfilterable(what string) error {
	return refusal.Because(refusal.Unfilterable, "The gateway cannot judge "+what+".")
}
