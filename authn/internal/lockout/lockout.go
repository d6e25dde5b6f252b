// Package lockout counts wrong passwords and codes, and refuses those who guess.
//
// There is a count for each account and one for each address, and each locks at its limit. A lock
// spares the usual pairs: a login and an address from which it has signed in. Whoever shares such
// an address is spared too, so wrong guesses go on counting during a lock. If they reach the limit
// again, the lock is overrun: it grows, and spares a usual pair only until its first wrong guess.
//
// A right password must be refused wherever a wrong one would go uncounted, or the difference
// would give it away. So [Counts.Begin] and [Counts.Remembered] ask the same questions.
package lockout

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"example.com/postern/internal/refusal"
)

const (
	accountPrefix = "account/"
	addressPrefix = "address/"

	// TrustedFor bounds how long a password that was changed behind our back goes on working.
	TrustedFor = 5 * time.Minute

	queuePoll   = 10 * time.Millisecond
	longestWait = 30 * time.Second
)

// Limits are one site's limits on guessing.
type Limits struct {
	Account, Address int            // the wrong guesses that lock
	FirstLock        time.Duration  // each further one lasts twice as long
	Exempt           []netip.Prefix // addresses that have no count
}

// An Attempt says who tries a password, and from where.
type Attempt struct {
	Account string // the same for all the names that share a count
	// FormerAccount is what the first release counted this name under.
	FormerAccount string
	Login         Login
	Address       string
	Password      string
}

// A Login is what one password is for. The logins of an account share its count, but knowing the
// password of one, say for a test installation, earns nothing at another.
type Login struct {
	Name, Site, Installation string
	Native                   bool
	Console                  bool // it is at the site's console, which always asks for a code
}

func (l Login) id() string {
	text := fmt.Sprintf("%q %q %q %t", l.Name, l.Site, l.Installation, l.Native)
	if l.Console {
		text += " console"
	}
	return hash(text)
}

// AccountKey returns the key of an account's count, which does not show the name.
func AccountKey(account string) string { return accountPrefix + hash(account) }

func hash(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:16])
}

// A counter is where a count is stored, and its limits.
type counter struct {
	key           string
	formerAccount string // see [Attempt]; "" if the key is the same
	whose         string // for the message
	limit         int
	window        time.Duration // how long wrong guesses count, from the first
	firstLock     time.Duration
}

// counters are those of one attempt.
type counters struct {
	Attempt
	account, address counter
	exempt           bool // the address has no count
}

func (l *Limits) counters(at Attempt) counters {
	ip, _ := netip.ParseAddr(at.Address) // a Unix socket's client has none
	ip = ip.Unmap().WithZone("")
	if ip.IsValid() {
		at.Address = network(ip)
	}
	c := counters{
		Attempt: at,
		account: counter{key: AccountKey(at.Account), whose: "for this account", limit: l.Account, window: 24 * time.Hour, firstLock: l.FirstLock},
		address: counter{key: addressPrefix + at.Address, whose: "from this address", limit: l.Address, window: time.Hour, firstLock: l.FirstLock},
		exempt:  slices.ContainsFunc(l.Exempt, func(exempt netip.Prefix) bool { return exempt.Contains(ip) }),
	}
	if at.FormerAccount != at.Account {
		c.account.formerAccount = at.FormerAccount
	}
	return c
}

// ipv6Network is the length of the prefix that counts as one address: a single host can use all of it.
const ipv6Network = 64

func network(ip netip.Addr) string {
	if ip = ip.Unmap(); ip.Is6() {
		ip = netip.PrefixFrom(ip, ipv6Network).Masked().Addr()
	}
	return ip.String()
}

var (
	errQueue = errors.New("the guesses under way could reach the limit")
	// errNotAlone is the answer of an overrun lock to a guess while another at its account is under way.
	errNotAlone = fmt.Errorf("%w of one", errQueue)
)

// queue tries until the guesses ahead are settled. Parallel guesses thus count in full,
// while parallel logins with the right password only wait their turn.
func queue(ctx context.Context, try func() error) error {
	for range longestWait / queuePoll {
		if err := try(); !errors.Is(err, errQueue) {
			return err
		}
		select {
		case <-ctx.Done():
			return Busy()
		case <-time.After(queuePoll):
		}
	}
	return Busy()
}

// Busy is the refusal of a login that has waited too long for its turn.
func Busy() *refusal.Refusal {
	return refusal.Because(refusal.Busy, "Too many sign-ins are under way. Try again shortly.").With("Retry-After", "1")
}
