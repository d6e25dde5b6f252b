package signin

import (
	"example.com/postern/authn"
	"example.com/postern/internal/backend"
)

func (c *caller) Delivery(onlyReads bool) *backend.Delivery {
	delivery := &backend.Delivery{Effect: backend.Writes, Affinity: c.nextAffinity()}
	if onlyReads {
		delivery.Effect = backend.Reads
	}
	return delivery
}

func (c *uncheckedCaller) Delivery(onlyReads bool) *backend.Delivery {
	if !onlyReads {
		return &backend.Delivery{Effect: backend.Writes}
	}
	return &backend.Delivery{Effect: c.effect()}
}

// nextAffinity holds a request to the upstream that has the session. Where the backend keeps no
// sessions, any upstream will do.
func (c *caller) nextAffinity() *backend.Affinity {
	c.affinity = backend.Affinity{}
	if c.session.Ticket != "" {
		c.affinity = backend.Affinity{Issuer: c.session.Upstream, Route: c.session.Route, Place: c.session.Place, Installation: c.session.Installation}
		c.affinity.IssuerCheckedUser = c.affinity.Issuer != "" && c.session.Identity.KnownToBackend()
	}
	if c.Dialect.KeepsSessions() {
		c.affinity.Upstream = c.affinity.Issuer
	}
	return &c.affinity
}

// wentAstray reports whether the last request has gone to another upstream than the session's.
func (c *caller) wentAstray() bool {
	return c.Dialect.KeepsSessions() && c.affinity.Issuer != "" && c.affinity.Upstream != c.affinity.Issuer && c.affinity.Upstream != c.session.Upstream
}

// logInAtBackend opens a session at whichever upstream the proxy picks, and notes which that is.
func (c *caller) logInAtBackend(installation string, credentials authn.Credentials, checksUser bool) (string, error) {
	client := c.backend()
	client.SignsNobodyIn = !checksUser
	c.affinity, client.Effect = backend.Affinity{Installation: installation}, effectOf(&credentials)
	credential, err := c.Dialect.Login(client, installation, credentials)
	c.loginUpstream, c.loginPlace = c.affinity.Upstream, c.affinity.Place
	return credential, err
}

// effectOf says what the backend does when it is shown credentials.
func effectOf(credentials *authn.Credentials) backend.Effect {
	switch credentials.Scheme {
	case authn.ChangePassword, authn.ResetPassword:
		return backend.Writes
	case authn.Anonymous, authn.Basic, authn.Bearer, authn.Reconnect, authn.Cookie:
		if credentials.OTP.Header == "" {
			return backend.Reads
		}
	}
	return backend.UsesUp
}

func (c *uncheckedCaller) effect() backend.Effect {
	if c.credentials.Scheme == authn.Anonymous && c.request.HTTP.Header["Authorization"] != nil {
		return backend.UsesUp // a scheme that only the backend knows
	}
	return effectOf(&c.credentials)
}
