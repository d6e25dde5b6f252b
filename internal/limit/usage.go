package limit

import (
	"slices"
	"time"
)

// A usage is what one caller has used.
type usage struct {
	requests, records counter
	running           int
	groups            []string  // at the last request
	warnedOfRunning   time.Time // see [Warning]
}

// A counter has a window for each length of period under which the caller has been counted.
// So it does not depend on a configuration, and outlasts one.
type counter []window

type window struct {
	period time.Duration
	end    time.Time
	used   int
	warned bool
}

// current returns the window of the present period, which it begins if need be.
func (c *counter) current(period time.Duration, now time.Time) *window {
	for i := range *c {
		if w := &(*c)[i]; w.period == period {
			if !now.Before(w.end) {
				*w = window{period: period, end: now.Add(period)}
			}
			return w
		}
	}
	// The limit is new to this caller. What another has counted within its period still counts.
	first := window{period: period, end: now.Add(period)}
	for _, other := range *c {
		if start := other.end.Add(-other.period); now.Sub(start) < min(period, other.period) && other.used > first.used {
			first.end, first.used = start.Add(period), other.used
		}
	}
	*c = append(*c, first)
	return &(*c)[len(*c)-1]
}

// add counts in every window. One that has ended starts from nothing when it is next used.
func (c counter) add(n int) {
	for i := range c {
		c[i].used += n
	}
}

// share returns how much of a quota is used, from 0 up. It begins no period.
func (c counter) share(quota Quota, now time.Time) float64 {
	for i := range c {
		if w := &c[i]; quota.isSet() && w.period == quota.Period && now.Before(w.end) {
			return float64(w.used) / float64(quota.Count)
		}
	}
	return 0
}

func (c counter) hasEnded(now time.Time) bool {
	return !slices.ContainsFunc(c, func(w window) bool { return w.used > 0 && now.Before(w.end) })
}

// isIdle reports whether nothing is lost by forgetting the caller.
func (u *usage) isIdle(now time.Time) bool {
	return u.running == 0 && u.requests.hasEnded(now) && u.records.hasEnded(now) && now.Sub(u.warnedOfRunning) >= runningWarningPause
}

// beginPeriods makes sure that every quota of the limits has a window for the present.
func (u *usage) beginPeriods(limits []*Limit, now time.Time) {
	for _, limit := range limits {
		if limit.Rate.isSet() {
			u.requests.current(limit.Rate.Period, now)
		}
		if limit.Records.isSet() {
			u.records.current(limit.Records.Period, now)
		}
	}
}

func (u *usage) share(limit *Limit, kind Kind, now time.Time) float64 {
	switch {
	case kind == Rate:
		return u.requests.share(limit.Rate, now)
	case kind == Records:
		return u.records.share(limit.Records, now)
	case limit.Concurrent == 0:
		return 0
	}
	return float64(u.running) / float64(limit.Concurrent)
}

// roomiest returns the one of a caller's limits that is furthest from refusing.
func (u *usage) roomiest(limits []*Limit, now time.Time) *Limit {
	fullness := func(limit *Limit) float64 {
		return max(u.share(limit, Rate, now), u.share(limit, Concurrent, now), u.share(limit, Records, now))
	}
	best := limits[0]
	for _, limit := range limits[1:] {
		if fullness(limit) < fullness(best) {
			best = limit
		}
	}
	return best
}
