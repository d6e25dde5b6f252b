package oidc

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	gooidc "github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"
)

const maxTokenSize = 64 << 10

var errForeignIssuer = errors.New("the token's issuer is not a configured provider, or its tenant is not listed")

// Verify checks a Bearer token, a JWT, with the provider that its issuer names.
func (p *Providers) Verify(ctx context.Context, bearer string) (Identity, error) {
	t, err := parseToken(bearer)
	if err != nil {
		return Identity{}, err
	}
	provider := p.issuerOf(t.claims)
	if provider == nil {
		return Identity{}, errForeignIssuer
	}
	identity, err := provider.verify(ctx, t, provider.Audiences)
	if err != nil {
		return Identity{}, err
	}
	if provider.UserClaim == "" && !t.claims.has(defaultUserClaim) && t.claims.isMachine() {
		identity.Name = machinePrefix + t.claims.text("sub")
	} else if identity.Name, err = t.claims.userName(provider.UserClaim); err != nil {
		return Identity{}, err
	}
	return identity, nil
}

// issuerOf picks by claims that are not verified yet, so it decides only whose
// keys are tried.
func (p *Providers) issuerOf(c claims) *provider {
	issuer, tenant := c.text("iss"), c.text("tid")
	i := slices.IndexFunc(p.all, func(p *provider) bool { return p.Issuer == issuer })
	if i < 0 {
		i = slices.IndexFunc(p.all, func(p *provider) bool { return p.admitsTenant(tenant) })
	}
	if i < 0 {
		return nil
	}
	return p.all[i]
}

// token is a JWT that has been read, but is not yet believed.
type token struct {
	raw    string
	signed *jose.JSONWebSignature
	claims claims
}

func parseToken(raw string) (*token, error) {
	if len(raw) > maxTokenSize {
		return nil, errors.New("the token is longer than 64 KiB")
	}
	accepted := make([]jose.SignatureAlgorithm, len(algorithms))
	for i, name := range algorithms {
		accepted[i] = jose.SignatureAlgorithm(name)
	}
	signed, err := jose.ParseSignedCompact(raw, accepted)
	if _, ok := errors.AsType[*jose.ErrUnexpectedSignatureAlgorithm](err); ok {
		return nil, errors.New("the token is not signed with an RSA, ECDSA or EdDSA key")
	}
	t := &token{raw: raw, signed: signed}
	if err != nil || json.Unmarshal(signed.UnsafePayloadWithoutVerification(), &t.claims) != nil {
		return nil, errors.New("the token is not a signed JWT")
	}
	return t, nil
}

// verify returns the identity in t, all but its name, if this provider issued t
// for the gateway or for one of the other audiences.
func (p *provider) verify(ctx context.Context, t *token, otherAudiences []string) (Identity, error) {
	m, err := p.metadata.get(ctx)
	if err != nil {
		return Identity{}, err
	}
	tenant := t.claims.text("tid")
	issuer := forTenant(m.IssuerURL, tenant)
	if t.claims.text("iss") != issuer || len(p.Tenants) > 0 && !p.admitsTenant(tenant) {
		return Identity{}, errForeignIssuer
	}

	signature := &signatureCheck{provider: p, token: t}
	verified, err := gooidc.NewVerifier(issuer, signature, &gooidc.Config{
		SkipClientIDCheck:    true, // it knows only one audience; see below
		SupportedSigningAlgs: algorithms,
		Now:                  p.now,
	}).Verify(ctx, t.raw)
	if signature.err != nil {
		return Identity{}, signature.err
	}
	if err != nil {
		return Identity{}, p.explain(err, t.claims)
	}
	isOurs := func(audience string) bool { return audience == p.ClientID || slices.Contains(otherAudiences, audience) }
	if !slices.ContainsFunc(verified.Audience, isOurs) {
		return Identity{}, errors.New("the token is meant for another audience")
	}
	// A back-channel logout token has the same issuer, audience and keys.
	if t.claims.has("events") {
		return Identity{}, errors.New("the token reports an event, and signs nobody in")
	}
	groups, err := t.claims.groups(p.GroupsClaim)
	if err != nil {
		return Identity{}, err
	}
	return Identity{Provider: p.index, Issuer: issuer, Groups: groups, Expiry: verified.Expiry}, nil
}

// explain words go-oidc's refusal anew, since its own text quotes the token.
func (p *provider) explain(err error, c claims) error {
	_, expired := errors.AsType[*gooidc.TokenExpiredError](err)
	var notBefore float64
	switch {
	case !c.has("exp"):
		return errors.New("the token has no expiry")
	case expired:
		return errors.New("the token has expired")
	case json.Unmarshal(c["nbf"], &notBefore) == nil && notBefore > float64(p.now().Unix()):
		return errors.New("the token is not valid yet")
	}
	return errors.New("the token's claims are malformed")
}

// signatureCheck is go-oidc's KeySet for one token. It keeps the error, which
// go-oidc flattens into text, so that ErrUnavailable survives.
type signatureCheck struct {
	provider *provider
	token    *token
	err      error
}

func (s *signatureCheck) VerifySignature(ctx context.Context, _ string) ([]byte, error) {
	if s.err = s.provider.checkSignature(ctx, s.token); s.err != nil {
		return nil, s.err
	}
	return s.token.signed.UnsafePayloadWithoutVerification(), nil
}
