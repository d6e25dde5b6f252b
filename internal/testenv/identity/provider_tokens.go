package identity

import (
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/oauth2-proxy/mockoidc"
)

// Claims are laid over a token's iss, aud, sub, iat and exp, which are those of
// a good token. A nil value takes a claim out.
type Claims = map[string]any

// Code signs a user in at the authorization endpoint, and returns the code. Its
// ID token has the claims preferred_username and groups.
func (p *OpenIDProvider) Code(t testing.TB, user string, groups []string, redirectURI string) string {
	t.Helper()
	return p.authorize(t, &mockoidc.MockUser{Subject: "id-of-" + user, PreferredUsername: user, Groups: groups}, redirectURI)
}

// CodeWith is Code for an ID token with any claims.
func (p *OpenIDProvider) CodeWith(t testing.TB, claims Claims, redirectURI string) string {
	t.Helper()
	return p.authorize(t, fixedUser(p.complete(claims)), redirectURI)
}

// Bearer signs a token with the provider's present key.
func (p *OpenIDProvider) Bearer(t testing.TB, claims Claims) string {
	t.Helper()
	p.mu.Lock()
	defer p.mu.Unlock()
	token, err := p.mock.Keypair.SignJWT(p.complete(claims))
	must(t, err)
	return token
}

func (p *OpenIDProvider) complete(claims Claims) jwt.MapClaims {
	now := time.Now()
	all := jwt.MapClaims{"iss": p.Issuer, "aud": p.ClientID, "sub": "some-subject", "iat": now.Unix(), "exp": now.Add(time.Hour).Unix()}
	maps.Copy(all, claims)
	maps.DeleteFunc(all, func(_ string, value any) bool { return value == nil })
	return all
}

// authorize is not for parallel use: the provider takes its users from a queue.
func (p *OpenIDProvider) authorize(t testing.TB, user mockoidc.User, redirectURI string) string {
	t.Helper()
	p.mock.QueueUser(user)
	query := url.Values{
		"response_type": {"code"},
		"client_id":     {p.ClientID},
		"redirect_uri":  {redirectURI},
		"scope":         {"openid profile email groups"},
		"state":         {"some-state"},
	}
	request, err := http.NewRequest(http.MethodGet, p.AuthorizationEndpoint+"?"+query.Encode(), nil)
	must(t, err)
	// The transport alone, so that the redirect is read and never followed.
	reply, err := p.server.Client().Transport.RoundTrip(request)
	must(t, err)
	defer reply.Body.Close()
	location, err := reply.Location()
	must(t, err)

	code := location.Query().Get("code")
	p.mu.Lock()
	defer p.mu.Unlock()
	p.redirects[code] = redirectURI
	return code
}

// fixedUser is a mockoidc.User with the same claims for every scope.
type fixedUser jwt.MapClaims

func (u fixedUser) ID() string { return "some-subject" }

func (u fixedUser) Userinfo([]string) ([]byte, error) { return json.Marshal(u) }

func (u fixedUser) Claims([]string, *mockoidc.IDTokenClaims) (jwt.Claims, error) {
	return jwt.MapClaims(u), nil
}
