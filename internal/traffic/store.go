package traffic

import (
	"cmp"
	"crypto/sha256"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/policy"
)

type bounds struct{ entries, bytes int }

// A store fills the tables. It only appends to them, so what [store.copy] returns stays good.
type store struct {
	tables
	bytes   int // an estimate of all that it holds
	horizon time.Time

	callerNumbers  map[callerKey]int32
	outcomeNumbers map[outcome]int32
	replyNumbers   map[[3]int]int32
	judgedPlaces   map[string]int

	facts         pool[policy.Facts]
	values, names pool[[]policy.Fields]
	parts         pool[[]policy.Part]
}

type callerKey struct {
	callerNames
	groups string
}

func newStore() *store {
	return &store{
		callerNumbers: map[callerKey]int32{}, outcomeNumbers: map[outcome]int32{}, replyNumbers: map[[3]int]int32{}, judgedPlaces: map[string]int{},
	}
}

func (s *store) copy() tables {
	copied := s.tables
	copied.judged = slices.Clone(s.judged)
	return copied
}

// What the parts of an entry take besides their text, with the room that slices and maps keep spare.
const (
	rowBytes  = 60
	partBytes = 512
)

// add takes an entry of the file with the given rank. All must come from one reader.
func (s *store) add(r *audit.Request, file int32) {
	if !r.Time.IsZero() && r.Time.Before(s.horizon) {
		return
	}
	start := len(s.ids)
	s.ids = append(s.ids, r.RequestID...)
	s.rows = append(s.rows, row{
		time: nanos(r.Time), caller: s.callerOf(r), outcome: s.outcomeOf(r), request: s.requestOf(r), reply: s.replyOf(r),
		idStart: int32(start), idEnd: int32(len(s.ids)), file: file,
	})
	s.bytes += rowBytes + len(r.RequestID)
	if r.Event == audit.Decision && (!r.Request.Empty() || len(r.Reply.Panes)+len(r.Reply.Parts) > 0) {
		s.addJudged(r.Request.Operations, int32(len(s.rows)-1))
	}
}

func (s *store) addJudged(operations []policy.Operation, row int32) {
	var container string
	if len(operations) > 0 {
		container = operations[0].Container
	}
	place, known := s.judgedPlaces[container]
	if !known {
		s.own(&container)
		place = len(s.judged)
		s.judged, s.judgedPlaces[container] = append(s.judged, containerRows{name: container}), place
	}
	s.judged[place].rows = append(s.judged[place].rows, row)
}

func (s *store) callerOf(r *audit.Request) int32 {
	key := callerKey{callerNames{r.User, r.RoleLogin, r.By, r.Scope, r.Scheme, r.Address, r.Site, r.Installation}, strings.Join(r.Groups, "\x00")}
	number, known := s.callerNumbers[key]
	if !known {
		s.own(&key.user, &key.roleLogin, &key.by, &key.scope, &key.scheme, &key.address, &key.site, &key.installation, &key.groups)
		added := caller{callerNames: key.callerNames}
		if len(r.Groups) > 0 {
			added.groups = strings.Split(key.groups, "\x00")
		}
		number = int32(len(s.callers))
		s.callers, s.callerNumbers[key] = append(s.callers, added), number
		s.bytes += 16 * len(added.groups)
	}
	return number
}

func (s *store) outcomeOf(r *audit.Request) int32 {
	key := outcome{r.Event, r.Method, r.Route, r.Detail, r.Verdict, r.Reason, r.RuleFile, r.RulesVersion, r.Status, r.RuleLine, r.Format, r.Incomplete}
	number, known := s.outcomeNumbers[key]
	if !known {
		s.own((*string)(&key.event), &key.method, &key.route, &key.detail, (*string)(&key.verdict), (*string)(&key.reason), &key.ruleFile, &key.rulesVersion)
		number = int32(len(s.outcomes))
		s.outcomes, s.outcomeNumbers[key] = append(s.outcomes, key), number
	}
	return number
}

// own copies the texts of one part, which may be pieces of a whole line, and counts its size.
func (s *store) own(texts ...*string) {
	s.bytes += partBytes
	for _, text := range texts {
		*text = strings.Clone(*text)
		s.bytes += len(*text)
	}
}

func (s *store) requestOf(r *audit.Request) int32 {
	number := s.facts.numberOf(r.RequestKey, &s.bytes, func() policy.Facts { return r.Request })
	s.requests = s.facts.values
	return int32(number)
}

func (s *store) replyOf(r *audit.Request) int32 {
	panes := func(withValues bool) []policy.Fields {
		return slices.DeleteFunc(slices.Clone(r.Reply.Panes), func(pane policy.Fields) bool { return pane.Holds == policy.Values != withValues })
	}
	key := [3]int{
		s.values.numberOf(r.ReplyKey[0], &s.bytes, func() []policy.Fields { return panes(true) }),
		s.names.numberOf(r.ReplyKey[1], &s.bytes, func() []policy.Fields { return panes(false) }),
		s.parts.numberOf(r.ReplyKey[2], &s.bytes, func() []policy.Part { return r.Reply.Parts }),
	}
	number, known := s.replyNumbers[key]
	if !known {
		added := policy.Reply{Panes: slices.Concat(s.values.values[key[0]], s.names.values[key[1]]), Parts: s.parts.values[key[2]]}
		number = int32(len(s.replies))
		s.replies, s.replyNumbers[key] = append(s.replies, reply{added, key}), number
		s.bytes += partBytes/2 + partBytes/2*len(added.Panes)
	}
	return number
}

// A pool holds each of a description's sections once. A reader forgets, and then gives a new key
// to a section that it has met before. So the pool also knows them by their content.
type pool[T any] struct {
	values    []T
	byKey     map[int]int
	byContent map[[sha256.Size]byte]int
}

func (p *pool[T]) numberOf(key int, bytes *int, get func() T) int {
	if number, known := p.byKey[key]; known {
		return number
	}
	const mostKeys = 1 << 18
	if p.byContent == nil {
		p.byContent = map[[sha256.Size]byte]int{}
	}
	if p.byKey == nil || len(p.byKey) >= mostKeys {
		p.byKey = map[int]int{}
	}
	value := get()
	text, _ := json.Marshal(value) // it was read from JSON
	sum := sha256.Sum256(text)
	number, known := p.byContent[sum]
	if !known {
		number = len(p.values)
		p.values, p.byContent[sum] = append(p.values, value), number
		*bytes += partBytes + 3*len(text)
	}
	p.byKey[key] = number
	return number
}

// sort takes the rows that have been added into the order. Nearly always they belong at its end.
func (s *store) sort() {
	byTime := func(a, b int32) int {
		return cmp.Or(cmp.Compare(s.rows[a].time, s.rows[b].time), cmp.Compare(s.rows[a].file, s.rows[b].file), cmp.Compare(a, b))
	}
	added := make([]int32, len(s.rows)-len(s.order))
	for i := range added {
		added[i] = int32(len(s.order) + i)
	}
	slices.SortFunc(added, byTime)
	if len(added) == 0 || len(s.order) == 0 || byTime(s.order[len(s.order)-1], added[0]) < 0 {
		s.order = append(s.order, added...)
		return
	}
	merged, rest := make([]int32, 0, len(s.rows)), s.order
	for _, number := range added {
		place, _ := slices.BinarySearchFunc(rest, number, byTime)
		merged, rest = append(append(merged, rest[:place]...), number), rest[place:]
	}
	merged = append(merged, rest...)
	s.order = merged
}

func (s *store) exceeds(b bounds) bool { return len(s.rows) > b.entries || s.bytes > b.bytes }

// withoutOldest returns a store without the oldest quarter of the entries, and without the parts
// that only those had.
func (s *store) withoutOldest() *store {
	s.sort()
	kept := newStore()
	kept.horizon = timeOf(max(s.rows[s.order[len(s.order)/4]].time+1, nanos(s.horizon), 0))
	var request audit.Request
	for _, number := range s.order[len(s.order)/4+1:] {
		row := &s.rows[number]
		s.fill(&request, row)
		request.RequestID = string(s.ids[row.idStart:row.idEnd])
		kept.add(&request, row.file)
	}
	kept.forgetKeys() // those were the old store's, and the reader's come next
	return kept
}

// forgetKeys readies the store for the entries of another reader.
func (s *store) forgetKeys() {
	s.facts.byKey, s.values.byKey, s.names.byKey, s.parts.byKey = nil, nil, nil, nil
}
