package e2e

import (
	"encoding/json"
	"maps"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"example.com/postern/internal/testenv/identity"
)

type claims = identity.Claims

// A recipe is a gateway with the settings of a section of docs/reference/providers.md, and a mock in place
// of the provider. Only the issuer's host is changed.
type recipe struct {
	*gateway
	mock                   *identity.OpenIDProvider
	host, issuer, clientID string
}

func startRecipe(t *testing.T, title string, discovery claims) *recipe {
	t.Helper()
	t.Parallel()
	section := regexp.MustCompile(`(?s)\n## ` + title + `\n.*?\tpostern \{\n(.*?)\n\t\}\n`).FindStringSubmatch(read(t, "../docs/reference/providers.md"))[1]
	words := regexp.MustCompile(`oidc (https://[^/ ]+)(\S*) \{\s+client_id (\S+)`).FindStringSubmatch(section)
	r := &recipe{mock: identity.Provider(t), clientID: words[3]}
	r.host = strings.TrimSuffix(r.mock.Issuer, "/oidc")
	r.issuer = r.host + words[2]
	r.serve(words[2]+"/.well-known/openid-configuration", with(claims{
		"issuer": r.issuer, "jwks_uri": r.host + identity.KeysPath, "authorization_endpoint": r.host + "/authorize",
		"token_endpoint": r.host + "/token", "userinfo_endpoint": r.host + "/userinfo",
	}, discovery))
	r.gateway = start(t, setup{
		// In a test's Caddyfile, BACKEND stands for the backend's address.
		site: strings.NewReplacer(words[1], r.host, "env.BACKEND_", "env.").Replace(section),
		env:  []string{"OIDC_SECRET=made-up", "PASSWORD=gateway-password"},
	})
	return r
}

func with(base, changes claims) claims {
	changed := maps.Clone(base)
	maps.Copy(changed, changes)
	return changed
}

func (r *recipe) serve(path string, document claims) {
	r.mock.Override(path, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(document)
	})
}

func (r *recipe) sign(c claims) string {
	return r.mock.Bearer(r.t, with(claims{"iss": r.issuer, "aud": r.clientID}, c))
}

func (r *recipe) bearer(c claims) string { return bearerHeader(r.sign(c)) }

// code returns a login by a code that the provider exchanges for these tokens.
func (r *recipe) code(idToken claims, accessToken string) string {
	r.serve("/token", claims{"token_type": "Bearer", "id_token": r.sign(idToken), "access_token": accessToken})
	return grant("https://erp.example.com/", "some-code")
}

func (r *recipe) refuses(authorization, cause string) {
	r.t.Helper()
	r.get(v1+"/jobs", authorization).refused(401, "wrong_credentials").has(cause)
}

func TestEntraIDRecipe(t *testing.T) {
	const tenant, foreign = "11111111-1111-1111-1111-111111111111", "99999999-9999-9999-9999-999999999999"
	sts := func(tenant string) string { return "https://sts.windows.net/" + tenant + "/" }
	r := startRecipe(t, "Entra ID", nil)
	anna := claims{"tid": tenant, "oid": "object-of-anna", "sub": "pairwise", "name": "Anna Example", "roles": []string{"hr"}}
	version2 := with(anna, claims{"ver": "2.0", "preferred_username": "anna@example.com"})
	version1 := with(anna, claims{
		"ver": "1.0", "iss": sts(tenant), "aud": "api://" + r.clientID, "appid": "some-app", "scp": "user_impersonation",
		"upn": "anna@example.com", "unique_name": "anna@example.com",
	})
	r.signedInAs("anna@example.com in hr", r.code(version2, "a-token-for-graph"))
	r.signedInAs("anna@example.com in hr", r.bearer(with(version2, claims{"azp": "some-app", "scp": "user_impersonation"})))
	r.signedInAs("anna@example.com in hr", r.bearer(version1))
	machine := claims{"ver": "1.0", "iss": sts(tenant), "aud": "api://" + r.clientID, "tid": tenant, "oid": "robot", "sub": "robot", "roles": []string{"export"}}
	r.signedInAs("sub:robot in export", r.bearer(machine))
	r.signedInAs("sub:robot in export", r.bearer(with(machine, claims{"upn": "anna@example.com"})))

	r.refuses(r.bearer(with(machine, claims{"roles": nil})), "requires it")
	r.refuses(r.bearer(with(version1, claims{"upn": nil})), "no name")
	r.refuses(r.bearer(with(version1, claims{"aud": "api://another-app"})), "another audience")
	r.refuses(r.code(with(version1, claims{"aud": r.clientID}), "a-token-for-graph"), "issuer")
	for _, stranger := range []claims{
		{"iss": sts(foreign), "tid": foreign}, {"iss": sts(foreign)}, {"tid": foreign}, {"tid": nil},
		{"iss": r.host + "/" + foreign + "/v2.0", "tid": foreign}, {"iss": "https://sts.example/" + tenant + "/"},
	} {
		r.refuses(r.bearer(with(version1, stranger)), "issuer")
	}
	equal(t, "requests for UserInfo", r.mock.Hits("/userinfo"), 0)
}

func TestSeveralUserClaims(t *testing.T) {
	r := startRecipe(t, "Entra ID", nil)
	r.site = strings.Replace(r.site, "groups_claim roles required", "user_claim upn email", 1)
	r.reload()
	guest := claims{"tid": "11111111-1111-1111-1111-111111111111", "oid": "object", "email": "guest@partner.example", "xms_edov": true}
	r.signedInAs("anna@example.com", r.bearer(with(guest, claims{"upn": "anna@example.com"})))
	r.signedInAs("guest@partner.example", r.bearer(guest))
	r.signedInAs("sub:object", r.bearer(with(guest, claims{"sub": "object"})))
	r.refuses(r.bearer(with(guest, claims{"xms_edov": nil})), "not verified")
}

func TestOktaRecipe(t *testing.T) {
	r := startRecipe(t, "Okta", nil)
	id := claims{"ver": 1, "sub": "00u0anna", "preferred_username": "anna@example.com", "groups": []string{"hr"}}
	access := claims{
		"ver": 1, "jti": "AT.example", "aud": "api://postern", "cid": "0oa0app", "uid": "00u0anna", "sub": "anna@example.com",
		"scp": []string{"openid", "profile"}, "groups": []string{"hr"},
	}
	r.signedInAs("anna@example.com in hr", r.code(id, r.sign(access)))
	r.signedInAs("anna@example.com in hr", r.bearer(access))
	machine := with(access, claims{"uid": nil, "sub": "0oa0app", "scp": []string{"erp"}, "groups": nil})
	r.signedInAs("sub:0oa0app", r.bearer(machine))
	r.signedInAs("sub:anna@example.com", r.bearer(with(machine, claims{"sub": "anna@example.com"})))

	// An ID token that comes with an access token is "thin" unless the claims are set to always go in.
	thin := with(id, claims{"preferred_username": nil, "groups": nil})
	r.serve("/userinfo", id)
	r.signedInAs("anna@example.com in hr", r.code(thin, "for-okta-alone"))
	r.signedInAs("anna@example.com in hr", r.bearer(with(access, claims{"groups": nil})))
	r.refuses(r.code(with(thin, claims{"sub": "00u0bob"}), "for-okta-alone"), "another subject")
	r.refuses(r.bearer(thin), "no name")
	r.refuses(r.bearer(with(access, claims{"aud": "api://default"})), "another audience")
	r.refuses(r.bearer(with(access, claims{"iss": r.host + "/oauth2/default"})), "issuer")
}

func TestKeycloakRecipe(t *testing.T) {
	r := startRecipe(t, "Keycloak", nil)
	id := claims{"typ": "ID", "azp": "postern", "sub": "id-of-anna", "preferred_username": "anna", "email_verified": false}
	access := with(id, claims{
		"typ": "Bearer", "aud": "account", "scope": "openid profile email", "realm_access": claims{"roles": []string{"hr", "offline_access"}},
	})
	r.serve("/userinfo", claims{"sub": "id-of-anna", "preferred_username": "anna"})
	r.signedInAs("anna in hr,offline_access", r.code(id, r.sign(access)))
	r.signedInAs("anna in hr,offline_access", r.bearer(access))
	machine := with(access, claims{"azp": "export", "client_id": "export", "sub": "id-of-export", "preferred_username": "service-account-export"})
	r.signedInAs("service-account-export in hr,offline_access", r.bearer(with(machine, claims{"aud": []string{"postern", "account"}})))

	r.refuses(r.bearer(machine), "another audience")
	r.refuses(r.bearer(with(access, claims{"aud": []string{"wiki", "account"}})), "another audience")
	r.refuses(r.bearer(with(access, claims{"iss": r.host + "/realms/master"})), "issuer")
	r.refuses(r.bearer(id), "requires it")
	r.refuses(r.code(id, r.sign(with(access, claims{"sub": "id-of-bob"}))), "requires it")
	r.refuses(r.code(id, identity.Provider(t).Bearer(t, with(access, claims{"iss": r.issuer}))), "requires it")
}

func TestADFSRecipe(t *testing.T) {
	const trust = "http://adfs.example.com/adfs/services/trust"
	r := startRecipe(t, "AD FS", claims{"access_token_issuer": trust})
	id := claims{"sub": "pairwise", "upn": "anna@example.com", "unique_name": `EXAMPLE\anna`}
	access := claims{
		"iss": trust, "aud": "microsoft:identityserver:" + r.clientID, "sub": nil, "ver": "1.0", "apptype": "Confidential", "appid": "some-app",
		"authmethod": "urn:oasis:names:tc:SAML:2.0:ac:classes:PasswordProtectedTransport", "scp": "openid", "upn": "anna@example.com", "role": "hr",
	}
	r.signedInAs("anna@example.com in hr", r.code(id, r.sign(access)))
	r.signedInAs("anna@example.com in hr", r.bearer(access))
	nameless := with(access, claims{"upn": nil, "role": nil})
	r.signedInAs("sub:some-app", r.bearer(with(nameless, claims{"authmethod": "http://schemas.microsoft.com/ws/2008/06/identity/authenticationmethod/password"})))

	r.refuses(r.bearer(nameless), "no name")
	r.refuses(r.bearer(with(access, claims{"aud": "urn:microsoft:userinfo"})), "another audience")
	r.refuses(r.bearer(with(access, claims{"iss": "http://adfs.partner.example/adfs/services/trust"})), "issuer")
	r.refuses(r.code(with(id, claims{"iss": trust}), r.sign(access)), "issuer")
	r.refuses(bearerHeader(identity.Provider(t).Bearer(t, access)), "does not publish")
}

func TestGoogleRecipe(t *testing.T) {
	r := startRecipe(t, "Google", nil)
	id := claims{"azp": r.clientID, "sub": "1001", "email": "anna@example.com", "email_verified": true, "hd": "example.com"}
	r.signedInAs("anna@example.com", r.code(id, "ya29.for-google-alone"))
	r.signedInAs("anna@example.com", r.bearer(id))

	for _, stranger := range []claims{
		{"hd": nil, "email": "somebody@gmail.example"},
		{"hd": nil}, // a private account on a work address
		{"hd": "other.example"},
		{"hd": nil, "azp": "1001", "email": "robot@project.iam.gserviceaccount.example"},
	} {
		r.refuses(r.bearer(with(id, stranger)), "tenant is not listed")
	}
	r.get(v1+"/jobs", r.bearer(with(id, claims{"email": "anna@other.example"}))).refused(403, "not_admitted")
	r.refuses(r.bearer(with(id, claims{"aud": "another.apps.googleusercontent.com"})), "another audience")
	r.refuses(bearerHeader("ya29.for-google-alone"), "no introspection")
}
