package authn

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"example.com/postern/internal/consoleauth"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/store"
)

var linkSecret = regexp.MustCompile(consoleauth.LinkSecretPrefix + `[\w-]{32}`)

// HoldsLinkSecret reports whether somebody has pasted a link to a console, or its secret, into a text.
func HoldsLinkSecret(text string) bool { return linkSecret.MatchString(text) }

func (c *console) WithLink(ctx context.Context, user string, groups []string) (Login, error) {
	id := Identity{Name: strings.TrimSpace(user), Naming: &c.strict.roster.Naming, Scheme: consoleauth.LinkScheme, CheckedBy: byLink, Groups: merge(nil, groups)}
	if err := CheckName(id.Name[strings.LastIndex(id.Name, providerMark)+1:]); err != nil {
		return Login{}, refusal.Because(refusal.WrongCredentials, fmt.Sprintf("The name %v.", err))
	}
	revocationID, err := c.strict.accounts.linksID(ctx, id.Name)
	if err == nil {
		err = c.strict.checkEnabled(ctx, c.strict.personWith(id))
	}
	return Login{Identity: id, revocationID: revocationID}, err
}

func (*console) RevocationID(byLink Login) string { return byLink.revocationID }

// linksID returns the id that all of a user's links carry, and keeps it for longer than a link lasts.
func (s *Accounts) linksID(ctx context.Context, user string) (id string, err error) {
	err = s.revocations.Update(ctx, linksKey(user), func(stored *string, found bool) (store.Change, error) {
		if !found {
			*stored = rand.Text()
		}
		id = *stored
		return store.SaveFor(revocationLasts), nil
	})
	return id, err
}

// WithdrawLinks ends the links to any console that a user has not used yet. It only removes their
// id, which also a full store allows.
func (s *Accounts) WithdrawLinks(ctx context.Context, user string) error {
	if _, err := s.revocations.Take(ctx, linksKey(user)); !errors.Is(err, store.ErrNotFound) {
		return err
	}
	return nil
}

// linksKey is apart from that of the user's logins, which withdrawing links must not disturb.
func linksKey(user string) string { return "links/" + storeKey(family(user)) }
