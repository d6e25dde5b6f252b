// Package limit holds each caller to a number of requests in a period, of requests at once, and
// of records delivered in a period. It counts in memory, on one node, and never makes anybody wait.
package limit

import (
	"net/netip"
	"strings"
	"time"

	"example.com/postern/internal/spelling"
)

// A Limit is one `limit` block. A zero in it limits nothing.
type Limit struct {
	Group      string // "" for callers in no group that has a limit
	Rate       Quota
	Concurrent int
	Records    Quota
}

// A Quota is a number of things in each period. A caller's period begins with their first
// request after the last period has ended.
type Quota struct {
	Count  int
	Period time.Duration
}

func (q Quota) isSet() bool { return q.Count > 0 }

// withMargin returns the most that is ever let through of a count. The margin lets the last page
// of a period arrive whole, and lets a caller log out.
func withMargin(count int) int { return count + max(count/10, 100) }

// A Kind is one of the things that are limited, by its word in the Caddyfile.
type Kind string

// The kinds.
const (
	Rate       Kind = "rate"
	Concurrent Kind = "concurrent"
	Records    Kind = "records"
)

// Kinds lists them all.
var Kinds = [...]Kind{Rate, Concurrent, Records}

// Describe words one part of the limit, such as "600 requests in 1m".
func (l *Limit) Describe(kind Kind) string {
	switch kind {
	case Rate:
		return spelling.Count(l.Rate.Count, "request") + " in " + shortTime(l.Rate.Period)
	case Records:
		return spelling.Count(l.Records.Count, "record") + " in " + shortTime(l.Records.Period)
	}
	return spelling.Count(l.Concurrent, "request") + " at once"
}

// shortTime writes 1h where Go writes 1h0m0s.
func shortTime(d time.Duration) string {
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(d.String())
}

// A Caller is whom a request is counted against.
type Caller struct {
	SignedIn bool
	// Account is the same for all the logins of one user or key. It is "" unless a login has
	// proved the name, and the caller is then counted by Address.
	Account string
	Address string
	Groups  []string
}

// key is the same for the requests that share a count.
type key struct{ account, network string }

func (c *Caller) key() key {
	if c.Account != "" {
		return key{account: c.Account}
	}
	ip, err := netip.ParseAddr(c.Address)
	switch ip = ip.Unmap(); {
	case err != nil:
		return key{} // as on a Unix socket
	case ip.Is4():
		return key{network: ip.String()}
	}
	return key{network: netip.PrefixFrom(ip, 64).Masked().String()} // one subscriber has all of these
}
