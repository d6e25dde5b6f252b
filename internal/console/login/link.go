package login

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/consoleauth"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/store"
	"example.com/postern/reconnect"
)

// A link has its secret after the #, which a browser sends to no server. So no log or proxy sees it,
// and whatever fetches the link gets only a page. That page's button posts the secret.

const (
	linkPath = SignInPath + "/link"
	linkLife = 5 * time.Minute
)

// A link is stored under a digest of its secret.
type link struct {
	Session      reconnect.Session `json:"session"`
	Expires      time.Time         `json:"expires"`
	RevocationID string            `json:"revocation_id,omitempty"` // the user's, when the link was made
}

var errLinkDead = refusal.Because(refusal.WrongCredentials, "This link has expired, has been used or was withdrawn. A link works once, for five minutes.")

// NewLink returns a link to the console at an origin that signs a user in, once. Its errors are
// worded for the command line.
func (g *Gate) NewLink(ctx context.Context, origin, user string, groups []string) (address string, expires time.Time, err error) {
	login, err := g.Auth.WithLink(ctx, user, groups)
	if err == nil {
		_, err = g.viewerOf(login.Identity)
	}
	if err != nil {
		return "", expires, g.explainNoLink(user, err)
	}
	secret, expires := consoleauth.LinkSecretPrefix+reconnect.NewToken(), g.now().Add(linkLife)
	stored := link{g.newSession(login.Identity), expires, g.Auth.RevocationID(login)}
	if err := g.links.Put(ctx, g.Vault.Digest(linkPath, secret), stored, linkLife); err != nil {
		return "", expires, err
	}
	entry := audit.Entry{
		Event: audit.ConsoleLink, Verdict: audit.Allowed, Site: g.Site, Route: auditRoute, User: login.Name, Groups: login.Groups, By: audit.By(ctx),
	}
	if len(groups) > 0 {
		entry.Detail = fmt.Sprintf("The link gives the groups %q.", groups)
	}
	g.Audit(&entry)
	return origin + linkPath + "#" + secret, expires, nil
}

func (g *Gate) explainNoLink(user string, err error) error {
	refused, isRefusal := errors.AsType[*refusal.Refusal](err)
	switch {
	case !isRefusal:
		return err
	case refused.Cause != nil:
		return fmt.Errorf("%q gets no link: %w", user, refused.Cause)
	case refused != errNoRole:
		return fmt.Errorf("%q gets no link. %s", user, refused.Message)
	}
	advice := "add the name to one with `group`, and reload"
	if g.LinksGiveGroups {
		advice = "say with --group which one they are in"
	}
	return fmt.Errorf("%q is in none of the console's groups (%s); %s", user, strings.Join(slices.Concat(g.Admins, g.Auditors), ", "), advice)
}

var linkPage = newPage[bool]("link.html")

func (v *visit) showLink() error { return linkPage.show(v, http.StatusOK, v.Auth.TakesPasswords()) }

func (v *visit) signInWithLink() error {
	pasted := strings.TrimSpace(v.r.PostForm.Get("link"))
	login, err := v.redeemLink(pasted[strings.LastIndexByte(pasted, '#')+1:])
	login.Scheme = consoleauth.LinkScheme
	return v.finishSignIn(login, err, v.r.PostForm.Get("to"))
}

func (v *visit) redeemLink(secret string) (authn.Login, error) {
	found, err := v.links.Take(v.r.Context(), v.Vault.Digest(linkPath, secret))
	switch {
	case err != nil && !errors.Is(err, store.ErrNotFound):
		return authn.Login{}, err
	case err != nil || !v.now().Before(found.Expires) || !v.isOwn(&found.Session):
		return authn.Login{}, errLinkDead
	}
	login, err := v.Auth.WithLink(v.r.Context(), found.Session.Identity.Name, found.Session.Identity.Groups)
	if err == nil && v.Auth.RevocationID(login) != found.RevocationID {
		err = errLinkDead
	}
	return login, err
}
