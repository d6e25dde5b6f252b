package review

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/dialect/maconomy"
	"example.com/postern/internal/gateway"
	"example.com/postern/internal/refusal"
)

// A Session is a login at a [Server]. It is a [dialect.Backend], for one request at a time.
type Session struct {
	*Server
	ctx    context.Context
	api    *maconomy.Dialect
	ticket string
	basic  string // the Authorization of every request, at a server that gives no token
	status int    // of the last reply; 0 if there was none
}

// Anonymous returns a session without credentials, whose requests end with ctx.
func (s *Server) Anonymous(ctx context.Context) *Session {
	return &Session{Server: s, ctx: ctx, api: maconomy.New("")}
}

// Login opens a session, whose requests end with ctx. A wrong password is sent once.
func (s *Server) Login(ctx context.Context, user, password string) (*Session, error) {
	s.client.CloseIdleConnections() // Go sends a GET again if a connection that it has used before breaks
	login := &loginAttempt{Session: s.Anonymous(ctx)}
	credentials := authn.Credentials{Scheme: authn.Basic, User: user, Password: password}
	ticket, err := login.api.Login(login, s.shortname, credentials)
	switch {
	case err == nil:
		login.ticket = ticket
	case login.authenticated:
		login.basic = credentials.Authorization()
	default:
		s.client.CloseIdleConnections()
		if refused, ok := errors.AsType[*refusal.Refusal](err); ok && refused.Quoted {
			// The message is kept out of logs, but this is the user's own login.
			unquoted := strings.NewReplacer(strings.TrimPrefix(credentials.Authorization(), "Basic "), "***", password, "***")
			err = refusal.Because(refused.Reason, refusal.Clip(unquoted.Replace(refused.Message)))
		}
		return nil, fmt.Errorf("cannot log in to %s: %w", cmp.Or(s.base, "the server"), err)
	}
	return login.Session, nil
}

// A loginAttempt watches the dialect's login.
type loginAttempt struct {
	*Session
	authenticated bool // the server says so, with a token or without
}

func (l *loginAttempt) Fetch(method, uri string, header http.Header, body []byte) (*dialect.Reply, error) {
	if l.v1 && strings.HasPrefix(uri, "/auth/") {
		return &dialect.Reply{Status: http.StatusNotFound}, nil // version 1 has no such resource to send the password to
	}
	reply, err := l.Session.Fetch(method, uri, header, body)
	var endpoint struct{ Authenticated bool }
	l.authenticated = err == nil && reply.Status == http.StatusOK && json.Unmarshal(reply.Body, &endpoint) == nil && endpoint.Authenticated
	return reply, err
}

// HasToken reports whether the login gave a reconnect token.
func (s *Session) HasToken() bool { return s.ticket != "" }

// Logout ends the session, even after its context has.
func (s *Session) Logout() error {
	defer s.client.CloseIdleConnections()
	if !s.HasToken() {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(s.ctx), 10*time.Second)
	defer cancel()
	ticket := s.ticket
	s.ctx, s.ticket = ctx, ""
	return s.api.Logout(s, s.shortname, ticket)
}

// Fetch implements [dialect.Backend]. A Host in the header replaces the server's name.
func (s *Session) Fetch(method, uri string, header http.Header, body []byte) (*dialect.Reply, error) {
	s.status = 0
	request, err := http.NewRequestWithContext(s.ctx, method, s.base+uri, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header, request.Host = header, cmp.Or(header.Get("Host"), request.Host)
	header.Set("X-Forwarded-Proto", "https") // as the gateway will; a server may insist on it
	if s.HasToken() {
		s.api.InjectCredential(header, s.ticket)
	} else if s.basic != "" {
		header.Set("Authorization", s.basic)
	}
	reply, err := s.client.Do(request)
	if err != nil {
		return nil, err
	}
	defer reply.Body.Close()
	if reply.Header.Get(gateway.ReasonHeader) != "" {
		return nil, errGateway
	}
	content, err := io.ReadAll(http.MaxBytesReader(nil, reply.Body, maxReply))
	if err != nil {
		return nil, fmt.Errorf("reading the reply to %s: %w", uri, err)
	}
	if s.status = reply.StatusCode; s.HasToken() {
		s.ticket = cmp.Or(s.api.ExtractCredential(reply.Header), s.ticket)
	}
	return &dialect.Reply{Status: reply.StatusCode, Header: reply.Header, Body: content}, nil
}
