package impact

import (
	"slices"

	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

// maxDetails bounds the texts of obstacles, of which clients can make up any number.
const maxDetails = 1000

// A comparer has the policy judge by the old rules and by the new, and finds the differences.
type comparer struct{ details map[string]bool }

// A found is a difference, with the ruling that it comes from. Only a reply's has a place.
type found struct {
	Difference
	from policy.Removal
}

type viewPair struct{ before, after *webaccess.View }

// A replyRights is what a request leaves for its reply to be judged by.
type replyRights struct {
	before, after policy.Rights
	newRules      *webaccess.View
}

// compareRequest returns false if the reply would tell nothing more: the request was refused
// already, or its whole container goes.
func (c *comparer) compareRequest(views viewPair, facts *policy.Facts) (differences []found, rights replyRights, replyTells bool) {
	before, refusedBefore := policy.DecideRequest(views.before, facts)
	after, refusedAfter := policy.DecideRequest(views.after, facts)
	for _, ruling := range newRefusals(refusedBefore, refusedAfter) {
		loss := c.loss(policy.Removal{Ruling: ruling})
		loss.Unsure = ruling.Unsure() || len(refusedBefore) > 0
		differences = append(differences, loss)
	}
	for _, ruling := range newRefusals(refusedAfter, refusedBefore) {
		gain := c.gain(policy.Removal{Ruling: ruling}, views.after)
		gain.Unsure = ruling.Unsure() || len(refusedAfter) > 0
		differences = append(differences, gain)
	}
	closes := slices.ContainsFunc(refusedAfter, func(ruling policy.Ruling) bool {
		return ruling.Kind.IsEndpoint() || ruling.Kind == policy.Unfilterable
	})
	return differences, replyRights{before, after, views.after}, mayBeServed(refusedBefore) && !closes
}

// mayBeServed reports whether a request is refused for nothing that is sure.
func mayBeServed(refused []policy.Ruling) bool {
	return !slices.ContainsFunc(refused, func(ruling policy.Ruling) bool { return !ruling.Unsure() })
}

// newRefusals returns what the second rules refuse of a request that the first may serve.
func newRefusals(first, second []policy.Ruling) []policy.Ruling {
	if !mayBeServed(first) {
		return nil
	}
	inDoubt := make(map[string]bool, len(first))
	for _, ruling := range first {
		inDoubt[ruling.Name] = true
	}
	return slices.DeleteFunc(slices.Clone(second), func(ruling policy.Ruling) bool { return ruling.Unsure() && inDoubt[ruling.Name] })
}

// compareReply also reports whether either rules withhold the whole reply.
func (c *comparer) compareReply(rights replyRights, reply *policy.Reply) (differences []found, withheld bool) {
	before, withheldBefore := rights.before.DecideReply(reply)
	after, withheldAfter := rights.after.DecideReply(reply)
	switch {
	case withheldBefore && withheldAfter:
		return nil, true
	case withheldBefore:
		after = nil
	case withheldAfter:
		before = nil
	}
	for _, removal := range graverIn(after, before) {
		differences = append(differences, c.loss(removal))
	}
	left := kindsByPlace(after)
	for _, removal := range graverIn(before, after) {
		// Like a loss, a gain is named for what the field is like under the new rules.
		if left[removal.Place] == policy.MaskedField {
			removal.Kind = policy.MaskedField
		} else if removal.Kind == policy.MaskedField {
			removal.Kind = policy.ReplyField
		}
		differences = append(differences, c.gain(removal, rights.newRules))
	}
	return differences, withheldBefore || withheldAfter
}

func kindsByPlace(removals []policy.Removal) map[policy.Place]policy.Kind {
	kinds := make(map[policy.Place]policy.Kind, len(removals))
	for _, removal := range removals {
		kinds[removal.Place] = removal.Kind
	}
	return kinds
}

// graverIn returns the removals of the first list from places that the second leaves alone, or
// only masks.
func graverIn(these, others []policy.Removal) []policy.Removal {
	kinds := kindsByPlace(others)
	return slices.DeleteFunc(slices.Clone(these), func(removal policy.Removal) bool {
		other, found := kinds[removal.Place]
		return found && (other != policy.MaskedField || removal.Kind == policy.MaskedField)
	})
}

func (c *comparer) loss(refused policy.Removal) found {
	return found{Difference{Effect: Loses, Kind: refused.Kind, Name: refused.Name, Why: c.why(refused.Ruling), File: refused.File, Line: refused.Line}, refused}
}

// gain cites the new pattern that grants what was refused, or else the old line that refused.
func (c *comparer) gain(refused policy.Removal, newRules *webaccess.View) found {
	rule := refused.Verdict
	if granting := newRules.Decide(refused.List, refused.Name); granting.Allowed && granting.Pattern != "" {
		rule = granting
	}
	return found{Difference{Effect: Gains, Kind: refused.Kind, Name: refused.Name, Why: c.why(refused.Ruling), File: rule.File, Line: rule.Line}, refused}
}

// why returns what could not be inspected.
func (c *comparer) why(refused policy.Ruling) string {
	switch obstacle := refused.Obstacle; {
	case refused.Scope != "" && refused.Line == 0:
		return refused.Refusal().Message
	case obstacle == nil:
		return ""
	case c.details[obstacle.Detail] || len(c.details) < maxDetails:
		c.details[obstacle.Detail] = true
		return obstacle.Detail
	}
	return string(refused.Reason())
}
