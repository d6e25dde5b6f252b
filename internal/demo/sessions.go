package demo

import (
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"strings"

	"github.com/google/uuid"
)

type session struct {
	id, secret string
	user       string
	shortname  string
	tokens     int // how many have been handed out
	instances  map[string]*instance
}

func encode(s string) string { return base64.StdEncoding.EncodeToString([]byte(s)) }

// nextToken differs from the earlier ones only in a serial number, so they all stay good.
func (s *session) nextToken() string {
	s.tokens++
	return s.id + ":" + encode(fmt.Sprintf("%08d\t%s\t%s", s.tokens, s.user, s.secret))
}

func (c *call) signIn() *reply {
	scheme, credentials, _ := strings.Cut(c.request.Header.Get("Authorization"), " ")
	scheme, credentials = strings.ToLower(scheme), strings.TrimSpace(credentials)
	if scheme == "x-reconnect" {
		return c.reconnect(credentials)
	}
	a, refusal := c.authenticate(scheme, credentials)
	if refusal != nil {
		return refusal
	}
	c.session = &session{id: encode(uuid.NewString()), secret: rand.Text(), user: a.name, shortname: c.shortname(), instances: map[string]*instance{}}
	c.server.sessions[c.session.id] = c.session
	c.server.logins++
	return nil
}

func (c *call) reconnect(token string) *reply {
	id, rest, _ := strings.Cut(token, ":")
	proof, err := base64.StdEncoding.DecodeString(rest)
	s := c.server.sessions[id]
	if err != nil || s == nil || !strings.HasSuffix(string(proof), s.secret) || c.vars["shortname"] != "" && c.shortname() != s.shortname {
		return c.challenge("The session has ended. Please log in again.")
	}
	c.session = s
	return nil
}

// keepOrEndSession runs after the request has been carried out.
func (c *call) keepOrEndSession(answer *reply) {
	reconnected := c.session.tokens > 0
	switch {
	case c.asksFor("X-Log-Out"), !reconnected && !c.asksFor("X-Reconnect"):
		delete(c.server.sessions, c.session.id)
	case reconnected && answer.cacheable:
		// A token would make the reply private, and the client has one already.
	default:
		c.writer.Header().Set("Maconomy-Reconnect", c.session.nextToken())
	}
}

func (c *call) asksFor(directive string) bool {
	for word := range strings.SplitSeq(strings.Join(c.request.Header.Values("Maconomy-Authentication"), ","), ",") {
		if strings.EqualFold(strings.TrimSpace(word), directive) {
			return true
		}
	}
	return false
}
