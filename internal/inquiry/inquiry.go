// Package inquiry answers an auditor from the audit log: who did what, and who got a field.
// It reads no file and prints nothing.
package inquiry

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/dialect/ledgersmb"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
	"example.com/postern/webaccess"
)

// Changes stands for all events but requests, logins and logouts.
const Changes audit.Event = "changes"

// A Question picks entries of the log. An entry must meet all the parts that are set, and of a
// part with several values, any one.
type Question struct {
	Users      []string // also as the administrator who made a change
	Containers []string // names or wildcards; one without a namespace is in any
	Fields     []string // the same; one without a container or a pane is in any
	RequestID  string
	Events     []audit.Event
	Verdict    audit.Verdict
	Reason     refusal.Reason
	Detail     string // the whole of it
}

// A Finding is an entry that answers the question.
type Finding struct {
	Time      time.Time `json:"time,omitzero"`
	RequestID string    `json:"request_id,omitempty"`
	*Outline
	// Story tells the entry in sentences, if the question was for a request's id.
	Story []string `json:"story,omitempty"`
}

// An Outline is who did what, and what came of it. Findings share it, so it must not be changed.
type Outline struct {
	Event        audit.Event    `json:"event"`
	User         string         `json:"user,omitempty"`
	RoleLogin    string         `json:"role_login,omitempty"`
	By           string         `json:"by,omitempty"`
	Address      string         `json:"address,omitempty"`
	Site         string         `json:"site,omitempty"`
	Installation string         `json:"installation,omitempty"`
	Method       string         `json:"method,omitempty"`
	Route        string         `json:"route,omitempty"`
	Verdict      audit.Verdict  `json:"verdict"`
	Reason       refusal.Reason `json:"reason,omitempty"`
	Status       int            `json:"status,omitzero"`
	Detail       string         `json:"detail,omitempty"`
	RuleFile     string         `json:"rule_file,omitempty"`
	RuleLine     int            `json:"rule_line,omitzero"`
	RulesVersion string         `json:"rules_version,omitempty"`
	Exposure                    // if the question was for a field
}

// appendKey appends what is the same only for equal outlines. It is much quicker to look up than they are.
func (o *Outline) appendKey(key []byte) []byte {
	for _, text := range [...]string{
		string(o.Event), o.User, o.RoleLogin, o.By, o.Address, o.Site, o.Installation, o.Method, o.Route, string(o.Verdict), string(o.Reason),
		o.Detail, o.RuleFile, o.RulesVersion, string(o.Delivery), o.Fields, o.Why,
	} {
		key = append(binary.AppendUvarint(key, uint64(len(text))), text...)
	}
	return binary.AppendVarint(binary.AppendVarint(key, int64(o.Status)), int64(o.RuleLine))
}

// A Search collects the answer to a question.
type Search struct {
	question  Question
	container *webaccess.View // rules that close just the wanted containers; nil for any
	field     *fieldSearch    // nil for none

	users    memo[[3]string, bool]
	routed   memo[string, bool]
	reached  memo[descriptionKey, bool]
	outlines memo[string, *Outline] // by their keys
	key      []byte
	findings []Finding
}

// A descriptionKey is the same only for requests with the same facts and the same reply.
type descriptionKey struct {
	request int
	reply   [3]int
}

// New returns a search of no entries yet. Its error says what is wrong with the question.
func New(q Question) (s *Search, err error) {
	s = &Search{question: q}
	for _, event := range q.Events {
		if known := append(audit.Events(), Changes); !slices.Contains(known, event) {
			return nil, fmt.Errorf("there is no event %q; the events are %s", event, strings.Trim(fmt.Sprint(known), "[]"))
		}
	}
	if !slices.Contains([]audit.Verdict{"", audit.Allowed, audit.Refused, audit.WouldRefuse, audit.WouldHide}, q.Verdict) {
		return nil, fmt.Errorf("there is no verdict %q; the verdicts are allowed, refused, would_refuse and would_hide", q.Verdict)
	}
	if q.Reason != "" && q.Reason.Meaning() == "" {
		return nil, fmt.Errorf("there is no reason %q; a reason is a code such as field_hidden or wrong_credentials", q.Reason)
	}
	var patterns []string
	for _, container := range q.Containers {
		if strings.Contains(container, "/") {
			return nil, fmt.Errorf("%q is no container's name, which is like maconomy:employees", container)
		}
		patterns = append(patterns, inAnyNamespace(container))
		if s.container, err = rulesExcluding(webaccess.Data, container, patterns...); err != nil {
			return nil, err
		}
	}
	if len(q.Fields) > 0 {
		s.field, err = newFieldSearch(q.Fields, q.Containers)
	}
	return s, err
}

func inAnyNamespace(container string) string {
	if container == "*" || strings.Contains(container, ":") {
		return container
	}
	return "*:" + container
}

// rulesExcluding returns rules with one list. Names are then matched just as the gateway does it.
// The last of the patterns are made of what was typed.
func rulesExcluding(list webaccess.List, typed string, patterns ...string) (*webaccess.View, error) {
	rules, err := webaccess.Parse("", fmt.Appendf(nil, "%s.exclude = %s", list, strings.Join(patterns, " ")))
	if err != nil || strings.ContainsAny(typed, "#$") || !slices.Equal(strings.Fields(typed), []string{typed}) {
		return nil, fmt.Errorf("%q is not one name; it may hold * for any text", typed)
	}
	return rules.For(nil), nil
}

// Add puts one entry to the question. All entries must come from one [audit.Reader].
func (s *Search) Add(r *audit.Request) {
	if exposure, found := s.Matches(r); found {
		s.findings = append(s.findings, s.FindingOf(r, exposure))
	}
}

// Matches is Add for a caller that keeps what it needs itself. It counts for the [FieldSummary] too.
func (s *Search) Matches(r *audit.Request) (Exposure, bool) {
	if selected := s.selects(r); !selected || s.field == nil {
		return Exposure{}, selected
	}
	exposure := s.field.add(r)
	return exposure, exposure.Delivery != ""
}

// FindingOf returns the finding for an entry that matches.
func (s *Search) FindingOf(r *audit.Request, exposure Exposure) Finding {
	outline := Outline{
		Event: r.Event, User: r.User, RoleLogin: r.RoleLogin, By: r.By, Address: r.Address, Site: r.Site, Installation: r.Installation,
		Method: r.Method, Route: r.Route, Verdict: r.Verdict, Reason: r.Reason, Status: r.Status, Detail: r.Detail,
		RuleFile: r.RuleFile, RuleLine: r.RuleLine, RulesVersion: r.RulesVersion, Exposure: exposure,
	}
	s.key = outline.appendKey(s.key[:0])
	finding := Finding{Time: r.Time, RequestID: r.RequestID, Outline: s.outlines[string(s.key)]}
	if finding.Outline == nil {
		finding.Outline = s.outlines.get(string(s.key), func() *Outline { return new(outline) })
	}
	if s.question.RequestID != "" {
		finding.Story = Story(r)
	}
	return finding
}

func (s *Search) selects(r *audit.Request) bool {
	switch {
	case !s.WantsID(r.RequestID) || !s.WantsOutcome(r) || !s.WantsCaller(r):
		return false
	case s.field != nil:
		return true // the field's pattern has the container in it
	case s.container != nil && r.Event == audit.Decision && len(r.Request.Operations) == 0:
		return s.reaches(&r.Description) || s.routed.get(r.Route, func() bool {
			container := containerOfRoute(r.Route)
			return container != "" && s.wants(container)
		})
	}
	return s.container == nil || s.reached.get(descriptionKey{r.RequestKey, r.ReplyKey}, func() bool { return s.reaches(&r.Description) })
}

// reaches reports whether the request asked for the container, or its reply had values from it.
func (s *Search) reaches(d *policy.Description) bool {
	return slices.ContainsFunc(d.Request.Operations, func(op policy.Operation) bool { return s.wants(op.Container) }) ||
		slices.ContainsFunc(d.Reply.Panes, func(pane policy.Fields) bool { return pane.Holds == policy.Values && s.wants(pane.Container) })
}

func (s *Search) wants(container string) bool {
	return !s.container.Decide(webaccess.Data, container).Allowed
}

// containerOfRoute is for a request that was refused before the rules were asked, as by a limit or
// for its credentials, and so has no operations. It returns "" if the route names no container.
func containerOfRoute(route string) string {
	first, rest, _ := strings.Cut(strings.TrimPrefix(route, "/"), "/")
	switch first {
	case "containers":
		for segment := range strings.SplitSeq(rest, "/") {
			if strings.Contains(segment, ":") {
				return segment
			}
		}
	case "objects", "services":
		if name, _, _ := strings.Cut(rest, "/"); name != "" {
			return "ro:" + name
		}
	}
	return ledgersmb.ContainerOfLabel(route)
}

// Findings returns the answer so far, the oldest first.
func (s *Search) Findings() []Finding {
	byTime := func(a, b Finding) int { return a.Time.Compare(b.Time) }
	if !slices.IsSortedFunc(s.findings, byTime) {
		s.findings = sortedByTime(s.findings)
	}
	return s.findings
}

// sortedByTime keeps the order of findings that have the same time. It sorts small keys, which for a
// million findings is many times quicker than [slices.SortStableFunc].
func sortedByTime(findings []Finding) []Finding {
	type key struct {
		seconds int64
		rest    uint64 // the nanoseconds, and then the position
	}
	keys := make([]key, len(findings))
	for i, f := range findings {
		keys[i] = key{f.Time.Unix(), uint64(f.Time.Nanosecond())<<32 | uint64(i)}
	}
	slices.SortFunc(keys, func(a, b key) int {
		if a.seconds != b.seconds {
			return cmp.Compare(a.seconds, b.seconds)
		}
		return cmp.Compare(a.rest, b.rest)
	})
	sorted := make([]Finding, len(findings))
	for i, k := range keys {
		sorted[i] = findings[uint32(k.rest)]
	}
	return sorted
}

// A memo remembers answers, since a log repeats itself. It starts anew when it is full.
type memo[K comparable, V any] map[K]V

func (m *memo[K, V]) get(key K, compute func() V) V {
	const most = 1 << 17
	value, known := (*m)[key]
	if !known {
		if *m == nil || len(*m) >= most {
			*m = memo[K, V]{}
		}
		value = compute()
		(*m)[key] = value
	}
	return value
}
