// Package apikey keeps API keys: it makes, rotates and revokes them, and checks those that
// requests bring. The store has one lasting record for each name, with the hashes of its keys.
package apikey

import (
	"encoding/json"
	"net/netip"
	"slices"
	"time"
)

// Table is the name under which an export has the keys.
const Table = "key"

// UserPrefix and a key's name make its user. No other user's name may start so.
const UserPrefix = "key:"

// A Key is what an administrator sees of one. It holds no secret.
type Key struct {
	Name        string         `json:"name"`
	Scope       string         `json:"scope"`
	Groups      []string       `json:"groups,omitempty"`
	Site        string         `json:"site,omitempty"` // in lower case, see [SplitSite]; "" for any
	From        []netip.Prefix `json:"from,omitempty"` // none for any address
	BackendUser string         `json:"backend_user,omitempty"`
	Created     time.Time      `json:"created"`
	Rotated     time.Time      `json:"rotated,omitzero"`
	Expires     time.Time      `json:"expires"`
	Revoked     time.Time      `json:"revoked,omitzero"`
}

// User returns the name under which the rules, the log and the sessions know the key.
func (k *Key) User() string { return UserPrefix + k.Name }

// Allows reports whether the key may be used from an IP address.
func (k *Key) Allows(address string) bool {
	if len(k.From) == 0 {
		return true
	}
	ip, err := netip.ParseAddr(address)
	ip = ip.Unmap().WithZone("")
	return err == nil && slices.ContainsFunc(k.From, func(network netip.Prefix) bool { return network.Contains(ip) })
}

// A record stays when its key is revoked, so that no import brings that back.
type record struct {
	Key
	BackendPassword string `json:"backend_password,omitempty"`
	// Secrets has the key, and after it those that it has replaced and that may still be good.
	Secrets []secret `json:"secrets,omitempty"`
	// Retired has the ids of all the name's secrets that have been replaced or revoked.
	Retired []string `json:"retired,omitempty"`
}

type secret struct {
	Hash  string    `json:"hash"`
	Until time.Time `json:"until"`
}

func (s secret) id() string { return s.Hash[:idDigits] }

// retire leaves the record's secrets good for the grace period at most.
func (r *record) retire(now time.Time, grace time.Duration) {
	for i, s := range r.Secrets {
		if !slices.Contains(r.Retired, s.id()) {
			r.Retired = append(r.Retired, s.id())
		}
		if end := now.Add(grace); end.Before(s.Until) {
			r.Secrets[i].Until = end
		}
	}
	r.Secrets = slices.DeleteFunc(r.Secrets, func(s secret) bool { return !now.Before(s.Until) })
}

// issue gives the record a new key, and returns its text.
func (r *record) issue(expires time.Time) string {
	text := newText(r.Name)
	r.Expires, r.Secrets = expires, slices.Insert(r.Secrets, 0, secret{hashOf(text), expires})
	return text
}

// Revives reports whether an exported record, in place of the stored one, would give more time to
// a key that has been revoked or replaced.
func Revives(exported, stored json.RawMessage) bool {
	var old, current record
	if json.Unmarshal(exported, &old) != nil || json.Unmarshal(stored, &current) != nil {
		return false // an import is the way to mend a record that cannot be read
	}
	return slices.ContainsFunc(old.Secrets, func(s secret) bool {
		lastsAsLong := func(kept secret) bool { return kept.Hash == s.Hash && !kept.Until.Before(s.Until) }
		return slices.Contains(current.Retired, s.id()) && !slices.ContainsFunc(current.Secrets, lastsAsLong)
	})
}

// Outlasts reports whether the stored record still takes a key that the exported one has revoked or replaced.
func Outlasts(stored, exported json.RawMessage) bool { return Revives(stored, exported) }
