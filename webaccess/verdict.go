package webaccess

import (
	"cmp"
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
	Scope   string // the scope that holds Key or, if Key is "", leaves the list closed
	File    string
	Line    int // of Pattern, or else of Key, or else of Scope; 0 if the rules lack that
}

func (v *View) verdict(o outcome) Verdict {
	if scope := o.closedBy; scope != nil {
		verdict := Verdict{Scope: scope.scope, Line: scope.line}
		if v.rules != nil {
			verdict.File = v.rules.file
		}
		return verdict
	}
	if o.pair == nil {
		return Verdict{Allowed: true}
	}
	verdict := Verdict{
		Allowed: o.allowed, TimedOut: o.timedOut,
		Key: o.half.key, Group: o.pair.group, Scope: o.pair.scope, File: v.rules.file, Line: o.half.line,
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
	switch {
	case v.Allowed:
		answer = "allowed"
	case v.Key == string(Mask) && !v.TimedOut:
		answer = "masked"
	case v.Key == string(ReadOnly) && !v.TimedOut:
		answer = "read-only"
	}
	switch {
	case v.Key != "":
	case v.Scope == "":
		return answer + ": no list applies"
	case v.Line == 0:
		return printable(fmt.Sprintf("%s: the rules have no [scope %s]", answer, v.Scope))
	default:
		return printable(fmt.Sprintf("%s: [scope %s] does not open this list (%s)", answer, v.Scope, place(v.File, v.Line)))
	}
	list := []string{v.Key}
	if v.Group != "" {
		list = append(list, "of [group "+v.Group+"]")
	}
	if v.Scope != "" {
		list = append(list, "of [scope "+v.Scope+"]")
	}
	subject := cmp.Or(v.Pattern, "nothing") + " in " + strings.Join(list, " ")
	if v.Via != "" {
		subject = fmt.Sprintf("%s has $%s, in which %s", strings.Join(list, " "), v.Via, v.Pattern)
	}
	result := "matches"
	if v.TimedOut {
		result = "ran out of time"
	}
	return printable(fmt.Sprintf("%s: %s %s (%s)", answer, subject, result, place(v.File, v.Line)))
}
