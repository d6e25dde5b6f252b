package impact

import (
	"example.com/postern/internal/audit"
	"example.com/postern/webaccess"
)

// What a replay holds at the most, roughly, in bytes.
const (
	maxShapesSize = 32 << 20
	maxCasesSize  = 32 << 20
	maxLedgerSize = 48 << 20
)

// A Replay has the policy judge recorded requests under two sets of rules, and compares the
// verdicts. It decides nothing itself.
//
// Rules tell few names apart, and few users. So a million requests are only some thousands of cases: a
// [shape], with what the caller's rules say of its names. The policy judges the first request of each
// case. What it finds holds for the others too, each with its own names.
type Replay struct {
	before, after ruleFiles
	comparer
	classifier *classifier
	everybody  *callerRules // all the sections of both rules
	rules      map[viewPair]*callerRules
	ledger     ledger
	shapes     shapeMemory
	cases      caseMemory

	// Room for building a map's key, and a set of differences.
	key     []byte
	numbers []int32
	sorter  fieldSorter
}

// A shapeMemory, like a [caseMemory], has what a replay can work out again. Each starts anew when it is full.
type shapeMemory struct {
	size     int
	callers  map[string]*callerRules // by installation, scope and groups
	requests map[int]*recorded
	replies  map[[3]int]*recorded
	sections [3]map[int]*shape // of replies
}

// A recorded is the facts of a request, or a reply.
type recorded struct {
	sections []*shape
	verdicts [2]callerVerdicts // without the lines that allow, and with them; nil until needed
	counts   []countedFinding
}

// NewReplay returns a replay of no requests yet. A nil source has no rules.
func NewReplay(before, after *webaccess.Source) *Replay {
	r := &Replay{
		before: filesOf(before), after: filesOf(after), comparer: comparer{map[string]bool{}}, rules: map[viewPair]*callerRules{}, ledger: newLedger(),
	}
	r.classifier = newClassifier(r.before, r.after)
	r.everybody = r.classifier.everybody()
	r.forgetCases()
	return r
}

func (r *Replay) forgetCases() {
	r.cases = caseMemory{verdicts: map[string]verdict{}, byCaller: map[string]callerVerdicts{}, findings: map[string]*finding{}}
	r.forgetShapes() // they have the numbers of outlines
}

func (r *Replay) forgetShapes() {
	r.classifier.forgetNames()
	r.shapes = shapeMemory{
		callers: map[string]*callerRules{}, requests: map[int]*recorded{}, replies: map[[3]int]*recorded{},
		sections: [3]map[int]*shape{{}, {}, {}},
	}
}

// Add replays a request, whatever came of it at the time. All must come from one [audit.Reader].
func (r *Replay) Add(request *audit.Request) { r.AddFor(r.Caller(request), request) }

// AddFor is Add for a caller that is known already. It reads only the request's description, keys and format.
func (r *Replay) AddFor(caller Caller, request *audit.Request) {
	switch {
	case r.ledger.size > maxLedgerSize:
		r.ledger.split()
		r.forgetShapes() // they have its counts
	case r.cases.size > maxCasesSize:
		r.forgetCases()
	case r.shapes.size > maxShapesSize:
		r.forgetShapes()
	}
	facts := r.factsOf(request)
	asked := r.verdictOn(facts, viewpoint{caller.rules, ofRequest}, func(bool) verdict { return r.judgeRequest(caller.rules.viewPair, facts) })
	if r.count(asked.finding, facts, caller.user); asked.replyTells {
		reply, by := r.replyOf(request), viewpoint{caller.rules, asked.narrowing}
		answered := r.verdictOn(reply, by, func(cited bool) verdict { return r.judgeReply(facts, reply, by, cited) })
		r.count(answered.finding, reply, caller.user)
	}
}

// inFormat keeps apart the sections that have one text in two formats.
func inFormat(key int, request *audit.Request) int { return key*(audit.Format+1) + request.Format }

func (r *Replay) factsOf(request *audit.Request) *recorded {
	key := inFormat(request.RequestKey, request)
	facts := r.shapes.requests[key]
	if facts == nil {
		facts = &recorded{sections: []*shape{r.newShape(func(s *shaper) { s.addRequest(request.Request, request.Format) })}}
		r.shapes.requests[key] = facts
	}
	return facts
}

// The sections of a reply, as in [audit.Request.ReplyKey].
const (
	valuesSection = iota
	namesSection
	partsSection
)

func (r *Replay) replyOf(request *audit.Request) *recorded {
	keys := request.ReplyKey
	for i, key := range keys {
		keys[i] = inFormat(key, request)
	}
	if known := r.shapes.replies[keys]; known != nil {
		return known
	}
	reply := new(recorded)
	for i, key := range keys {
		section := r.shapes.sections[i][key]
		if section == nil {
			section = r.newShape(func(s *shaper) {
				if i == partsSection {
					s.addParts(request.Reply.Parts)
				} else {
					s.addPanes(request.Reply.Panes, i == valuesSection, request.Format)
				}
			})
			r.shapes.sections[i][key] = section
		}
		reply.sections = append(reply.sections, section)
	}
	r.shapes.replies[keys] = reply
	r.shapes.size += 256
	return reply
}

func (r *Replay) newShape(add func(*shaper)) *shape {
	s := shaper{shape: new(shape), classifier: r.classifier, sorter: &r.sorter, text: r.key[:0]}
	add(&s)
	known := len(r.cases.outlines.values)
	if s.outline, r.key = r.cases.outlines.of(string(s.text)), s.text; int(s.outline) == known {
		r.cases.size += 64 + len(s.text)
	}
	r.shapes.size += 512 + 128*len(s.slots) + 40*s.names
	return s.shape
}
