// Package consoleauth declares what the console asks of a site's accounts, lockout and providers.
// Package authn implements it. It is declared here because it changes with the console, while
// the names that authn exports are promised to its users.
package consoleauth

import "context"

// An Authenticator signs people in to a site's console. It has the site's accounts, lockout, lists,
// providers and keytab. But a password always needs a code, and nothing is relayed.
//
// The type parameters stand for authn's types of the same names, since authn imports this package.
type Authenticator[Attempt, Login, Identity any] interface {
	// TakesPasswords reports whether the site does.
	TakesPasswords() bool
	// TakesKerberos reports whether the site has a keytab.
	TakesKerberos() bool
	// Issuers returns those of the site's OpenID providers.
	Issuers() []string

	// WithPassword checks the attempt's user and password, and a one-time code. It leaves no backend session open.
	WithPassword(ctx context.Context, at Attempt, code string) (Login, error)
	// WithKerberos checks the token of a Negotiate header.
	WithKerberos(ctx context.Context, token string) (Login, error)
	// AuthorizationURL returns where the browser is to go.
	AuthorizationURL(ctx context.Context, redirect Redirect) (string, error)
	// WithProvider redeems the code that the browser has brought back.
	WithProvider(ctx context.Context, redirect Redirect, code string) (Login, error)
	// WithLink returns the login of a user whom an administrator vouches for, and has put in these
	// groups besides the configured ones. It refuses one who is disabled.
	WithLink(ctx context.Context, user string, groups []string) (Login, error)
	// RevocationID is the same for all of a user's logins by link, until their links are withdrawn.
	RevocationID(byLink Login) string

	// Confirm is for a login whose session has just been stored. It refuses the login if the
	// user was disabled, or the account's sessions were ended, while it was under way.
	Confirm(ctx context.Context, login Login) error
	// Groups returns the groups of somebody whom the site admits. It leaves out those that a further
	// provider or one of several tenants claims: a partner's own administrator can put anybody in any group.
	Groups(id Identity) ([]string, error)

	// Enrolment offers a key to a user who has none, under the site's host name. It is for a caller
	// who has shown more than a password to be that user.
	Enrolment(ctx context.Context, name, site string) (Enrolment, error)
	// Approve takes a code from the key that Enrolment has offered to the attempt's user, or from the
	// one that the user already has. From then on, that key's codes open the console. A wrong code
	// counts towards the lockout. Approve reports whether it has ended the user's sessions.
	Approve(ctx context.Context, at Attempt, code string) (endedSessions bool, err error)

	// CountGuess has check try a password that signs nobody in. The attempt is counted and locked out
	// like a login to the site's API, by the refusal that check returns. It needs no backend.
	CountGuess(ctx context.Context, at Attempt, check func() error) error
}

const (
	// LinkScheme is the scheme of a login by `postern console link`. No site's API admits it.
	LinkScheme = "link"
	// LinkSecretPrefix begins the secret of such a link, so that it is known where it does not belong.
	LinkSecretPrefix = "signin_"
)

// A Redirect is a browser's visit to a provider. Nobody else may know or guess its last three fields.
type Redirect struct {
	Provider                            int // an index of the authenticator's Issuers
	RedirectURI, State, Nonce, Verifier string
}

// An Enrolment is how far a user's second factor is from opening the console. With neither
// field set, the user has one that has yet to be approved.
type Enrolment struct {
	Ready  bool
	KeyURI string // of a new key, for a user who has none
}
