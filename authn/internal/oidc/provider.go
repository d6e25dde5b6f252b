package oidc

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	gooidc "github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
)

type provider struct {
	Config
	index    int
	client   *http.Client
	now      func() time.Time
	metadata remote[metadata]
	keys     remote[keySet]
}

// metadata is a provider's discovery document.
type metadata struct {
	gooidc.ProviderConfig
	AuthMethods []string `json:"token_endpoint_auth_methods_supported"`
}

func newProvider(index int, config Config) (*provider, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	client, err := newClient(config.CAFile)
	if err != nil {
		return nil, err
	}
	p := &provider{Config: config, index: index, client: client}
	p.metadata.fetch, p.keys.fetch = p.discover, p.fetchKeys
	p.setClock(time.Now)
	return p, nil
}

func (p *provider) setClock(now func() time.Time) {
	p.now, p.metadata.now, p.keys.now = now, now, now
}

func (p *provider) discover(ctx context.Context) (*metadata, error) {
	address := strings.TrimSuffix(forTenant(p.Issuer, "common"), "/") + "/.well-known/openid-configuration"
	m, err := download[metadata](ctx, p.client, "its discovery document", address)
	switch {
	case err != nil:
		return nil, err
	case isTemplate(m.IssuerURL) && len(p.Tenants) == 0:
		return nil, unavailable(errNoTenants.Error())
	case !isTemplate(m.IssuerURL) && m.IssuerURL != p.Issuer:
		return nil, unavailable("its discovery document names another issuer than the configured one; a trailing slash counts")
	case m.JWKSURL == "":
		return nil, unavailable("its discovery document names no key set")
	}
	// A provider that serves machines alone may lack the last two.
	for _, endpoint := range []string{m.JWKSURL, m.AuthURL, m.TokenURL} {
		local := isPlainLoopback(p.Issuer) && isPlainLoopback(endpoint)
		if endpoint != "" && !strings.HasPrefix(endpoint, "https://") && !local {
			return nil, unavailable("its discovery document names an endpoint without https")
		}
	}
	return m, nil
}

// authStyle says where the client secret goes. Left to guess, oauth2 would post
// a refused code a second time. The form is preferred because providers
// disagree on how a secret is escaped in the header.
func (p *provider) authStyle(m *metadata) oauth2.AuthStyle {
	if p.ClientSecret == "" || slices.Contains(m.AuthMethods, "client_secret_post") {
		return oauth2.AuthStyleInParams
	}
	return oauth2.AuthStyleInHeader
}
