package webaccess

import (
	"fmt"
	"strings"
)

// A Verdict is the answer to [View.Decide], with the rule behind it.
type Verdict struct {
	Allowed  bool
	TimedOut bool // Pattern gave up before it had an answer, so the name is refused

	Key     string // such as "data.exclude"; "" if no list applies
	Pattern string // as written; "" if none matched
	Via     string // the named list that holds Pattern, without its '$'
	Group   string // the section that holds Key; "" for the base rules
	File    string
	Line    int // of Pattern, or else of Key
}

func (v *View) verdict(o outcome) Verdict {
	if o.pair == nil {
		return Verdict{Allowed: true}
	}
	verdict := Verdict{
		Allowed: o.allowed, TimedOut: o.timedOut,
		Key: o.half.key, Group: o.pair.group, File: v.rules.file, Line: o.half.line,
	}
	if pat := o.pattern; pat != nil {
		verdict.Pattern, verdict.Line = pat.text, pat.line
		if pat.owner.isNamed {
			verdict.Via = pat.owner.key
		}
	}
	return verdict
}

// String explains the verdict in one sentence, with control characters escaped.
func (v Verdict) String() string {
	answer := "denied"
	if v.Allowed {
		answer = "allowed"
	}
	if v.Key == "" {
		return answer + ": no list applies"
	}
	list := []string{v.Key}
	if v.Group != "" {
		list = append(list, "of [group "+v.Group+"]")
	}
	if v.Via != "" {
		list = append(list, "through $"+v.Via)
	}
	reason := "nothing in " + strings.Join(list, " ") + " matches"
	switch {
	case v.TimedOut:
		reason = v.Pattern + " in " + strings.Join(list, " ") + " ran out of time"
	case v.Pattern != "":
		reason = v.Pattern + " in " + strings.Join(list, " ") + " matches"
	}
	return printable(fmt.Sprintf("%s: %s (%s)", answer, reason, place(v.File, v.Line)))
}
