package authn

import (
	"context"
	"crypto/rand"
	"fmt"
	"regexp"
	"strings"

	"example.com/postern/internal/refusal"
)

// ConsoleLink is the scheme of a login by `postern console link`. No site's API admits it.
const ConsoleLink Scheme = "link"

// LinkSecretPrefix begins the secret of such a link, so that it is known where it does not belong.
const LinkSecretPrefix = "signin_"

var linkSecret = regexp.MustCompile(LinkSecretPrefix + `[\w-]{32}`)

// HoldsLinkSecret reports whether somebody has pasted a link to a console, or its secret, into a text.
func HoldsLinkSecret(text string) bool { return linkSecret.MatchString(text) }

// WithLink returns the login of a user whom an administrator vouches for, and has put in these
// groups besides the configured ones. It refuses one who is disabled.
func (c *Console) WithLink(ctx context.Context, user string, groups []string) (Login, error) {
	id := Identity{Name: strings.TrimSpace(user), Naming: &c.strict.roster.Naming, Scheme: ConsoleLink, CheckedBy: byLink, Groups: merge(nil, groups)}
	if err := CheckName(id.Name[strings.LastIndex(id.Name, providerMark)+1:]); err != nil {
		return Login{}, refusal.Because(refusal.WrongCredentials, fmt.Sprintf("The name %v.", err))
	}
	revocationID, err := c.strict.accounts.readRevocation(ctx, linksKey(id.Name))
	if err == nil {
		err = c.strict.checkEnabled(ctx, c.strict.personWith(id))
	}
	return Login{Identity: id, revocationID: revocationID}, err
}

// WithdrawLinks ends the links to any console that a user has not used yet. That is remembered for
// longer than a link lasts.
func (s *Accounts) WithdrawLinks(ctx context.Context, user string) error {
	return s.revocations.Put(ctx, linksKey(user), rand.Text(), revocationLasts)
}

// linksKey is apart from that of the user's logins, which withdrawing links must not disturb.
func linksKey(user string) string { return "links/" + storeKey(family(user)) }
