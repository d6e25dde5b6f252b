package impact

import (
	"encoding/binary"
	"slices"
	"strconv"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/policy"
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

// The two memories have what a replay can work out again. Each starts anew when it is full.
type shapeMemory struct {
	size     int
	callers  map[string]*callerRules // by installation, scope and groups
	requests map[int]*recorded
	replies  map[[3]int]*recorded
	sections [3]map[int]*shape // of replies
}

type caseMemory struct {
	size     int
	outlines numbering[string]
	verdicts map[string]verdict
	byCaller map[string]callerVerdicts // by the case that a description is to all sections
	findings map[string]*finding
}

// callerVerdicts are a short way to the verdicts on descriptions that no section tells apart.
type callerVerdicts map[viewpoint]verdict

// A viewpoint is the number of a caller's rules, and which of the groups judge.
type viewpoint struct{ rules, narrowing int32 }

// A recorded is the facts of a request, or a reply.
type recorded struct {
	sections []*shape
	verdicts [2]callerVerdicts // without the lines that allow, and with them; nil until needed
	counts   []countedFinding
}

// A verdict is what the policy has found in one case.
type verdict struct {
	finding *finding // nil for no differences
	// For a request: whether its reply must be judged too, and by which of the caller's groups.
	replyTells bool
	narrowing  int32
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
	const ofRequest = -1
	facts, views := r.factsOf(request), caller.rules.viewPair
	asked := r.verdictOn(facts, caller.rules, ofRequest, func() verdict { return r.judgeRequest(views, facts) })
	if r.count(asked.finding, facts, caller.user); asked.replyTells {
		reply := r.replyOf(request)
		answered := r.verdictOn(reply, caller.rules, asked.narrowing, func() verdict { return r.judgeReply(views, facts, reply) })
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

// verdictOn returns the verdict on a case, and calls judge if it is new. The lines that allow a name
// matter only to a gain, so they part one case from another only then.
func (r *Replay) verdictOn(d *recorded, rules *callerRules, narrowing int32, judge func() verdict) (v verdict) {
	for i, cited := range [...]bool{false, true} {
		if d.verdicts[i] == nil {
			d.verdicts[i] = r.verdictsOnAlike(d, cited)
		}
		var known bool
		if v, known = d.verdicts[i][viewpoint{rules.number, narrowing}]; !known {
			v = r.verdictOnCase(r.caseOf(d, rules, narrowing, cited), judge)
			d.verdicts[i][viewpoint{rules.number, narrowing}] = v
			r.cases.size += 48
		}
		if v.finding == nil || !v.finding.hasGains {
			break
		}
	}
	return v
}

func (r *Replay) verdictsOnAlike(d *recorded, cited bool) callerVerdicts {
	key := r.caseOf(d, r.everybody, 0, cited)
	verdicts := r.cases.byCaller[string(key)]
	if verdicts == nil {
		verdicts = callerVerdicts{}
		r.cases.byCaller[string(key)] = verdicts
		r.cases.size += 128 + len(key)
	}
	return verdicts
}

func (r *Replay) verdictOnCase(key []byte, judge func() verdict) verdict {
	v, known := r.cases.verdicts[string(key)]
	if !known {
		v = judge()
		r.cases.verdicts[string(key)] = v
		r.cases.size += 64 + len(key)
	}
	return v
}

func (r *Replay) caseOf(d *recorded, rules *callerRules, narrowing int32, cited bool) []byte {
	key := strconv.AppendBool(r.key[:0], cited)
	add := func(n int32) { key = binary.LittleEndian.AppendUint32(key, uint32(n)) }
	add(narrowing)
	add(rules.outline)
	for _, section := range d.sections {
		if add(section.outline); section.hasUnclassed {
			add(rules.number)
		}
		for _, class := range section.classes {
			if answer := r.classifier.answerFor(rules, class); cited {
				add(answer.cited)
			} else {
				add(answer.verdicts)
			}
		}
	}
	r.key = key
	return key
}

func (r *Replay) judgeRequest(views viewPair, facts *recorded) verdict {
	only := facts.sections[0]
	differences, rights, replyTells := r.compareRequest(views, &only.facts)
	finding := r.findingOf(differences, func(from policy.Removal) (section, slot int) { return 0, only.slotOf(from.Ruling) })
	return verdict{finding, replyTells, r.classifier.narrowing(views, rights)}
}

func (r *Replay) judgeReply(views viewPair, facts, d *recorded) verdict {
	_, rights, _ := r.compareRequest(views, &policy.Facts{Operations: facts.sections[0].facts.Operations})
	values := d.sections[valuesSection].reply.Panes
	reply := policy.Reply{Panes: slices.Concat(values, d.sections[namesSection].reply.Panes), Parts: d.sections[partsSection].reply.Parts}
	return verdict{finding: r.findingOf(r.compareReply(rights, &reply), func(from policy.Removal) (section, slot int) {
		pane := from.Place.Pane
		switch {
		case pane < 0:
			section = partsSection
		case pane >= len(values):
			section, pane = namesSection, pane-len(values)
		}
		switch shape := d.sections[section]; {
		case pane < 0 || !from.List.JudgesFields():
			return section, shape.slotOf(from.Ruling)
		case shape.paneSlots[pane] != nil:
			return section, shape.paneSlots[pane][from.Place.Index]
		}
		return section, noSlot
	})}
}
