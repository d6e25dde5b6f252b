package traffic

import (
	"iter"
	"math"
	"sort"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
)

// A Snapshot is a log at one moment. It never changes.
type Snapshot struct {
	Status
	tables
}

// A Status says how much of the log is in a snapshot.
type Status struct {
	Loading bool // older entries are still being read
	Percent int  // of the files' bytes, while Loading

	// Horizon is set once entries have been let go to keep within the bounds. Those before it are
	// in the files only.
	Horizon time.Time

	// At ReadAt, the newest line of any site had the time Newest.
	ReadAt, Newest time.Time

	Faults  []error // why the log, or some of its files, cannot be read
	Damaged int     // lines that were skipped because they are cut short or too long
	Foreign int     // lines that are not the audit log's
}

// Covers reports whether the snapshot has all of a period that the files have.
func (s *Status) Covers(period audit.Period) bool {
	return !s.Loading && (s.Horizon.IsZero() || !period.Since.Before(s.Horizon))
}

// tables hold the entries. A log repeats itself, so an entry is a row of numbers that stand for its
// parts. Rows hold no pointers, which spares the gateway's garbage collector.
type tables struct {
	rows  []row
	order []int32 // of the rows, the oldest first
	ids   []byte
	// judged has the requests that have reached the rules.
	judged []containerRows

	callers  []caller
	outcomes []outcome
	requests []policy.Facts
	replies  []reply
}

// containerRows are the numbers of the rows whose first operation is on one container.
type containerRows struct {
	name string
	rows []int32
}

type row struct {
	time                            int64 // in nanoseconds, or untimed
	caller, outcome, request, reply int32
	idStart, idEnd                  int32
	file                            int32 // its rank decides between entries of the same time
}

const untimed = math.MinInt64

type caller struct {
	callerNames
	groups []string
}

type callerNames struct{ user, roleLogin, by, scope, scheme, address, site, installation string }

type outcome struct {
	event                  audit.Event
	method, route, detail  string
	verdict                audit.Verdict
	reason                 refusal.Reason
	ruleFile, rulesVersion string
	status, ruleLine       int
	format                 int
	incomplete             bool
}

type reply struct {
	policy.Reply
	key [3]int // as audit.Request.ReplyKey
}

// Len returns the number of entries.
func (t *tables) Len() int { return len(t.order) }

// Span returns the times of the oldest and the newest entry, or zero times.
func (t *tables) Span() (from, until time.Time) {
	if timed := t.order[t.firstAt(untimed+1):]; len(timed) > 0 {
		return timeOf(t.rows[timed[0]].time), timeOf(t.rows[timed[len(timed)-1]].time)
	}
	return from, until
}

// rowsIn yields the rows of a period, the newest first. Like [audit.Period.Holds], it takes in
// those without a time.
func (t *tables) rowsIn(period audit.Period) iter.Seq[*row] {
	timed := t.firstAt(untimed + 1)
	start, end := max(timed, t.firstAt(nanos(period.Since))), len(t.order)
	if !period.Until.IsZero() {
		end = max(start, t.firstAt(nanos(period.Until)))
	}
	return func(yield func(*row) bool) {
		for _, part := range [...][]int32{t.order[start:end], t.order[:timed]} {
			for i := len(part) - 1; i >= 0; i-- {
				if !yield(&t.rows[part[i]]) {
					return
				}
			}
		}
	}
}

// firstAt returns the first place in the order that is not before a time.
func (t *tables) firstAt(nanos int64) int {
	return sort.Search(len(t.order), func(i int) bool { return t.rows[t.order[i]].time >= nanos })
}

// fill sets all but the request's id.
func (t *tables) fill(r *audit.Request, row *row) {
	t.fillCaller(r, row.caller)
	t.fillOutcome(r, row.outcome)
	t.fillDescription(r, row.request, row.reply)
	r.Time = timeOf(row.time)
}

func (t *tables) fillCaller(r *audit.Request, number int32) {
	c := &t.callers[number]
	r.User, r.RoleLogin, r.By, r.Groups, r.Scope = c.user, c.roleLogin, c.by, c.groups, c.scope
	r.Scheme, r.Address, r.Site, r.Installation = c.scheme, c.address, c.site, c.installation
}

func (t *tables) fillOutcome(r *audit.Request, number int32) {
	o := &t.outcomes[number]
	r.Event, r.Method, r.Route, r.Detail, r.Verdict, r.Reason, r.Status = o.event, o.method, o.route, o.detail, o.verdict, o.reason, o.status
	r.RuleFile, r.RuleLine, r.RulesVersion, r.Format, r.Incomplete = o.ruleFile, o.ruleLine, o.rulesVersion, o.format, o.incomplete
}

func (t *tables) fillDescription(r *audit.Request, request, reply int32) {
	r.Request, r.RequestKey = t.requests[request], int(request)
	r.Reply, r.ReplyKey = t.replies[reply].Reply, t.replies[reply].key
}

// nanos keeps the order of the times that an int64 cannot hold, which are centuries away.
func nanos(t time.Time) int64 {
	if t.IsZero() {
		return untimed
	}
	return max(untimed+1, int64(t.Sub(time.Unix(0, 0))))
}

func timeOf(nanos int64) time.Time {
	if nanos == untimed {
		return time.Time{}
	}
	return time.Unix(0, nanos)
}
