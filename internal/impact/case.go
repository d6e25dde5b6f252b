package impact

import (
	"encoding/binary"
	"slices"
	"strconv"

	"example.com/postern/internal/policy"
)

// A caseMemory has what the policy has found so far.
type caseMemory struct {
	size     int
	outlines numbering[string]
	verdicts map[string]verdict
	byCaller map[string]callerVerdicts // by the case that a description is to all sections
	findings map[string]*finding
}

// callerVerdicts are a short way to the verdicts on descriptions that no section tells apart.
type callerVerdicts map[uint64]verdict // by [viewpoint.key]

// A viewpoint is a caller's rules, and which of the groups judge.
type viewpoint struct {
	rules     *callerRules
	narrowing int32
}

// ofRequest is the narrowing under which all groups judge, as they do a request.
const ofRequest = -1

func (v viewpoint) key() uint64 { return uint64(v.rules.number)<<32 | uint64(uint32(v.narrowing)) }

// A verdict is what the policy has found in one case.
type verdict struct {
	finding *finding // nil for no differences
	// For a request: by which of the caller's groups its reply is judged, and whether it must be.
	narrowing  int32
	replyTells bool
	// For a reply: whether the old rules or the new withhold all of it.
	withheld bool
}

// verdictOn returns the verdict on a case, and calls judge if it is new. The lines that allow a name
// matter only to a gain, so they are cited, and part one case from another, only then.
func (r *Replay) verdictOn(d *recorded, by viewpoint, judge func(cited bool) verdict) (v verdict) {
	for i, cited := range [...]bool{false, true} {
		if d.verdicts[i] == nil {
			d.verdicts[i] = r.verdictsOnAlike(d, cited)
		}
		var known bool
		if v, known = d.verdicts[i][by.key()]; !known {
			v = r.verdictOnCase(d.sections, by, cited, func() verdict { return judge(cited) })
			d.verdicts[i][by.key()] = v
			r.cases.size += 48
		}
		if v.finding == nil || !v.finding.hasGains {
			break
		}
	}
	return v
}

func (r *Replay) verdictsOnAlike(d *recorded, cited bool) callerVerdicts {
	key := r.caseOf(d.sections, viewpoint{rules: r.everybody}, cited)
	verdicts := r.cases.byCaller[string(key)]
	if verdicts == nil {
		verdicts = callerVerdicts{}
		r.cases.byCaller[string(key)] = verdicts
		r.cases.size += 128 + len(key)
	}
	return verdicts
}

func (r *Replay) verdictOnCase(sections []*shape, by viewpoint, cited bool, judge func() verdict) verdict {
	spelled := r.caseOf(sections, by, cited)
	v, known := r.cases.verdicts[string(spelled)]
	if !known {
		key := string(spelled) // before judge spells another case in its place
		v = judge()
		r.cases.verdicts[key] = v
		r.cases.size += 64 + len(key)
	}
	return v
}

func (r *Replay) caseOf(sections []*shape, by viewpoint, cited bool) []byte {
	key := strconv.AppendBool(r.key[:0], cited)
	add := func(n int32) { key = binary.LittleEndian.AppendUint32(key, uint32(n)) }
	add(by.narrowing)
	add(by.rules.outline)
	for _, section := range sections {
		if add(section.outline); section.hasUnclassed {
			add(by.rules.number)
		}
		for _, class := range section.classes {
			if answer := r.classifier.answerFor(by.rules, class); cited {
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
	return verdict{finding: finding, narrowing: r.classifier.narrowing(views, rights), replyTells: replyTells}
}

// judgeReply takes a reply's panes as one case and its parts as another, since there are far fewer of
// those than of their pairs. The two bear on each other only where one withholds the whole reply.
func (r *Replay) judgeReply(facts, d *recorded, by viewpoint, cited bool) verdict {
	judge := func(withPanes, withParts bool) verdict {
		var reply policy.Reply
		if withPanes {
			reply.Panes = slices.Concat(d.sections[valuesSection].reply.Panes, d.sections[namesSection].reply.Panes)
		}
		if withParts {
			reply.Parts = d.sections[partsSection].reply.Parts
		}
		_, rights, _ := r.compareRequest(by.rules.viewPair, &policy.Facts{Operations: facts.sections[0].facts.Operations})
		differences, withheld := r.compareReply(rights, &reply)
		return verdict{finding: r.findingOf(differences, d.locateInReply), withheld: withheld}
	}
	panes := r.verdictOnCase(d.sections[:partsSection], by, cited, func() verdict { return judge(true, false) })
	parts := r.verdictOnCase(d.sections[partsSection:], by, cited, func() verdict { return judge(false, true) })
	if panes.withheld || parts.withheld {
		return judge(true, true)
	}
	return verdict{finding: r.joined(panes.finding, parts.finding)}
}

func (d *recorded) locateInReply(from policy.Removal) (section, slot int) {
	pane, withValues := from.Place.Pane, len(d.sections[valuesSection].reply.Panes)
	switch {
	case pane < 0:
		section = partsSection
	case pane >= withValues:
		section, pane = namesSection, pane-withValues
	}
	switch shape := d.sections[section]; {
	case pane < 0 || !from.List.JudgesFields():
		return section, shape.slotOf(from.Ruling)
	case shape.paneSlots[pane] != nil:
		return section, shape.paneSlots[pane][from.Place.Index]
	}
	return section, noSlot
}
