package apikey

import (
	"cmp"
	"context"
	"crypto/subtle"
	"errors"
	"slices"
	"strings"
	"time"
)

// Why a key is not good. A client is told which only if it has the key.
var (
	ErrUnknown = errors.New("the key is wrong, or has been revoked or replaced")
	ErrExpired = errors.New("the key has expired")
)

// A Match is the key that a request has brought, or that its session was opened with.
type Match struct {
	*Key            // read only
	BackendPassword string
	// SecretID tells the key from others that its name has had. It may be shown.
	SecretID string
	// Until is when it expires, or the time that it had left after a rotation is over.
	Until time.Time

	id string
	at time.Time // of the check
}

// Check finds the key with this text. With an error, the match has the Key that was meant, if that is known.
func (k *Keys) Check(ctx context.Context, text string) (Match, error) {
	id, ok := idIn(text)
	if !ok {
		return Match{}, ErrUnknown
	}
	hash := hashOf(text)
	return k.match(ctx, id, func(s secret) bool { return subtle.ConstantTimeCompare([]byte(s.Hash), []byte(hash)) == 1 })
}

// Recheck finds a key again, by the user and the SecretID of an earlier match.
func (k *Keys) Recheck(ctx context.Context, user, secretID string) (Match, error) {
	return k.match(ctx, idOf(strings.TrimPrefix(user, UserPrefix)), func(s secret) bool { return s.id() == secretID })
}

// match asks the store unless this node knows the secret. So a key that has just been made on
// another node works at once.
func (k *Keys) match(ctx context.Context, id string, is func(secret) bool) (Match, error) {
	if err := k.follower.CatchUp(ctx); err != nil {
		return Match{}, err
	}
	r, i := k.known(id), -1
	if r != nil {
		i = slices.IndexFunc(r.Secrets, is)
	}
	if i < 0 {
		var err error
		if r, err = k.read(ctx, id); r == nil {
			return Match{}, cmp.Or(err, ErrUnknown)
		}
		i = slices.IndexFunc(r.Secrets, is)
	}
	switch now := time.Now(); {
	case i >= 0 && now.Before(r.Secrets[i].Until):
		return Match{&r.Key, r.BackendPassword, r.Secrets[i].id(), r.Secrets[i].Until, id, now}, nil
	case i == 0:
		return Match{Key: &r.Key}, ErrExpired
	}
	return Match{Key: &r.Key}, ErrUnknown
}

// IsRefusal reports whether an error of a check is about the key, and not about the store.
func IsRefusal(err error) bool { return errors.Is(err, ErrUnknown) || errors.Is(err, ErrExpired) }
