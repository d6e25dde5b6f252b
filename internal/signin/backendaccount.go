package signin

import (
	"strings"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/store"
)

// markOf returns what a session keeps of the account that its credential is of: the user, and just
// enough of a keyed hash to notice a new password.
func markOf(vault *store.Vault, account *authn.Credentials) string {
	if account == nil {
		return ""
	}
	return vault.Digest("backend account", account.User, account.Password)[:6] + " " + account.User
}

// ensureCredential gives a user whom the gateway has checked a session of the backend account.
// Each has their own, since a backend's instances belong to one session.
func (c *caller) ensureCredential() error {
	switch {
	case c.account == nil || c.session.Identity.KnownToBackend():
		return nil
	case c.session.Ticket == "" || c.session.Account != c.accountMark || c.credentialInDoubt():
		return c.replaceCredential()
	case !c.Dialect.KeepsSessions() && c.manager.pauses.refused(c.pauseKey(c.session.Installation)):
		return c.replaceCredential() // the credential is the password itself
	}
	return nil
}

// replaceCredential signs the backend account in, once for all of a session's requests.
func (c *caller) replaceCredential() error {
	if !c.state.stored() {
		return c.signInBackendAccount()
	}
	_, err, _ := c.manager.logins.Do(c.session.ID, func() (any, error) { return nil, c.signInBackendAccount() })
	c.Sessions.Refresh(&c.session)
	return err
}

// signInBackendAccount keeps the session's newest credential if that still works, even if the
// account has a new password: the client's instances would go with it.
func (c *caller) signInBackendAccount() error {
	c.Sessions.Refresh(&c.session)
	former, mark := c.session, c.accountMark
	_, formerUser, marked := strings.Cut(former.Account, " ") // the first release kept no mark
	sameUser := !marked || formerUser == c.account.User
	if former.Ticket != "" && c.Dialect.KeepsSessions() && sameUser {
		credential, err := c.Dialect.Renew(c.backend(), former.Installation, former.Ticket)
		switch {
		case err == nil:
			c.session.Account = mark
			c.keepCredential(credential)
			return nil
		case refusal.Is(err, refusal.BackendSessionLost):
			// No request must carry it again, even if the login fails: LedgerSMB's holds the password.
			c.session.Ticket, c.session.TicketAt = "", time.Now()
			c.keepCredential("")
		case former.Account == mark:
			return err
		}
	}
	err := c.manager.pauses.login(c.pauseKey(former.Installation), func() error {
		credential, err := c.logInAtBackend(former.Installation, *c.account, false)
		if err == nil {
			c.session.Account = mark
			c.keepCredential(credential)
		}
		return err
	})
	if err == nil && !sameUser {
		c.logOutBackend(&former)
	}
	return err
}
