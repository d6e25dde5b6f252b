package limit

import (
	"slices"
	"time"
)

// A Pass is one request that the limits have let in. It is not safe for concurrent use.
type Pass struct {
	limiter       *Limiter
	table         *table
	usage         *usage
	name, address string

	limits  []*Limit // all of the caller's
	payers  []*Limit // those that may pay for its records, since they had room for the request
	running bool

	onePayer [1]*Limit // room for the usual number of payers
}

func (p *Pass) begin(r *Request) (refused *shortage) {
	var warnings []Warning
	defer func() { p.warn(warnings) }()
	k, now := r.key(), p.limiter.config.Now()
	p.table.Lock()
	defer p.table.Unlock()

	u := p.table.usageOf(k, now)
	p.usage, p.payers, u.groups = u, p.onePayer[:0], r.Groups
	u.beginPeriods(p.limits, now)
	for _, limit := range p.limits {
		forRequest, forRecords := u.requestShortage(limit, r.LogsOut, now), shortage{}
		if r.ReadsRecords {
			forRecords = u.recordShortage(limit, limit.Records.Count, 1, now)
		}
		switch {
		case forRequest.wait == 0 && forRecords.wait == 0:
			p.running, p.payers = true, append(p.payers, limit)
		case forRequest.wait == 0 && r.LogsOut:
			p.running = true
		case forRequest.wait > forRecords.wait:
			refused = refused.sooner(forRequest)
		default:
			refused = refused.sooner(forRecords)
		}
	}
	if !p.running {
		warnings = u.warningOfRunning(refused, now)
		return refused
	}
	u.running++
	u.requests.add(1)
	warnings = u.warningOf(Rate, p.limits, now)
	return nil
}

// requestShortage has no wait if the limit has room for one more request.
func (u *usage) requestShortage(limit *Limit, usesMargin bool, now time.Time) shortage {
	rate, concurrent := limit.Rate.Count, limit.Concurrent
	if usesMargin {
		rate, concurrent = withMargin(rate), withMargin(concurrent)
	}
	if limit.Rate.isSet() {
		if w := u.requests.current(limit.Rate.Period, now); w.used >= rate {
			return shortage{limit, Rate, w.end.Sub(now)}
		}
	}
	if limit.Concurrent > 0 && u.running >= concurrent {
		return shortage{limit, Concurrent, time.Second} // nobody knows when one will end
	}
	return shortage{}
}

// recordShortage has no wait if that many more records stay within the most.
func (u *usage) recordShortage(limit *Limit, most, more int, now time.Time) shortage {
	if limit.Records.isSet() {
		if w := u.records.current(limit.Records.Period, now); w.used+more > most {
			return shortage{limit, Records, w.end.Sub(now)}
		}
	}
	return shortage{}
}

// End gives back the request's place among those at once. It may be called again, and on nil.
func (p *Pass) End() {
	if p == nil || !p.running {
		return
	}
	p.table.Lock()
	defer p.table.Unlock()
	p.running = false
	p.usage.running--
}

// CountsRecords reports whether the records of the reply must be counted.
func (p *Pass) CountsRecords() bool {
	return p != nil && slices.ContainsFunc(p.limits, func(limit *Limit) bool { return limit.Records.isSet() })
}

// Take counts records that are about to be delivered, or refuses them all. The caller's requests
// share one margin, so that many at once get no more than one would.
func (p *Pass) Take(records int) error {
	if refused := p.count(records, true); refused != nil {
		return p.limiter.refuse(refused, "The reply has more records than are left of the limit of %s. Ask for fewer, or try again in %s.")
	}
	return nil
}

// Add counts records that are delivered whatever the limit says.
func (p *Pass) Add(records int) { p.count(records, false) }

func (p *Pass) count(records int, mayRefuse bool) *shortage {
	var warnings []Warning
	defer func() { p.warn(warnings) }()
	now := p.limiter.config.Now()
	p.table.Lock()
	defer p.table.Unlock()

	p.usage.beginPeriods(p.limits, now)
	if mayRefuse {
		if refused := p.shortageOf(records, now); refused != nil {
			return refused
		}
	}
	p.usage.records.add(records)
	warnings = p.usage.warningOf(Records, p.limits, now)
	return nil
}

func (p *Pass) shortageOf(records int, now time.Time) (refused *shortage) {
	for _, limit := range p.payers {
		s := p.usage.recordShortage(limit, withMargin(limit.Records.Count), records, now)
		if s.wait == 0 {
			return nil
		}
		refused = refused.sooner(s)
	}
	if refused != nil {
		return refused
	}
	// The request was let in only to log out.
	for _, limit := range p.limits {
		if s := p.usage.recordShortage(limit, 0, records, now); s.wait > 0 {
			refused = refused.sooner(s)
		}
	}
	return refused
}
