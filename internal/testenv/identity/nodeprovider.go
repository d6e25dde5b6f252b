package identity

import (
	"encoding/json"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/oauth2"

	"example.com/postern/internal/testenv"
)

// NodeProvider is npm's oidc-provider, a real implementation that others wrote. It knows the
// clients postern, robot and wiki. Anybody can sign in, and carol is in the group hr.
type NodeProvider struct {
	Issuer, ClientSecret, RedirectURI string

	process *testenv.Child
}

// Tokens is the reply of a token endpoint.
type Tokens struct {
	Access  string `json:"access_token"`
	Refresh string `json:"refresh_token"`
}

// StartNodeProvider runs testdata/oidc-provider/server.js.
func StartNodeProvider(t testing.TB) *NodeProvider {
	t.Helper()
	return StartNodeProviderFor(t, "https://app.example/")
}

// StartNodeProviderFor is StartNodeProvider for clients with this redirect URI.
func StartNodeProviderFor(t testing.TB, redirectURI string) *NodeProvider {
	t.Helper()
	_, source, _, _ := runtime.Caller(0)
	dir := filepath.Join(filepath.Dir(source), "testdata", "oidc-provider")
	node := testenv.Need(t, "node", "nodejs")
	testenv.NeedFile(t, filepath.Join(dir, "node_modules", "oidc-provider"), "it with npm")

	port := strconv.Itoa(testenv.FreePort(t))
	p := &NodeProvider{Issuer: "http://127.0.0.1:" + port, ClientSecret: "marker-secret+of/the:client", RedirectURI: redirectURI}
	p.process = testenv.Process(t, exec.Command(node, filepath.Join(dir, "server.js"), port, p.RedirectURI, p.ClientSecret))
	p.process.Await("the provider to listen", func() bool { return strings.Contains(p.process.Output(), "listening") })
	return p
}

// Hits counts the requests for a path.
func (p *NodeProvider) Hits(path string) int {
	return strings.Count(p.process.Output(), "request "+path+"\n")
}

// SignIn does what a user and their browser do at an authorization URL, with a PKCE challenge
// added. It returns the code and its verifier.
func (p *NodeProvider) SignIn(t testing.TB, user, authorizationURL string) (code, verifier string) {
	t.Helper()
	jar, err := cookiejar.New(nil)
	must(t, err)
	browser := &http.Client{Jar: jar, CheckRedirect: func(next *http.Request, _ []*http.Request) error {
		if !strings.HasPrefix(next.URL.String(), p.Issuer+"/") {
			return http.ErrUseLastResponse
		}
		return nil
	}}
	verifier = oauth2.GenerateVerifier()
	page, err := browser.Get(authorizationURL + "&code_challenge_method=S256&code_challenge=" + oauth2.S256ChallengeFromVerifier(verifier))
	must(t, err)
	must(t, page.Body.Close())
	for _, prompt := range []string{"login", "consent"} {
		page, err = browser.PostForm(page.Request.URL.String(), url.Values{"prompt": {prompt}, "login": {"id-of-" + user}, "password": {"any"}})
		must(t, err)
		must(t, page.Body.Close())
	}
	back, err := page.Location()
	must(t, err)
	return back.Query().Get("code"), verifier
}

// UserTokens has a client sign a user in and redeem the code itself.
func (p *NodeProvider) UserTokens(t testing.TB, client, user, scope string) Tokens {
	t.Helper()
	query := url.Values{"client_id": {client}, "response_type": {"code"}, "redirect_uri": {p.RedirectURI}, "scope": {scope}, "prompt": {"consent"}}
	code, verifier := p.SignIn(t, user, p.Issuer+"/auth?"+query.Encode())
	return p.post(t, client, "/token", url.Values{
		"grant_type": {"authorization_code"}, "code": {code}, "code_verifier": {verifier}, "redirect_uri": {p.RedirectURI},
	})
}

// MachineToken returns the access token that a client gets for itself.
func (p *NodeProvider) MachineToken(t testing.TB, client string) string {
	t.Helper()
	return p.post(t, client, "/token", url.Values{"grant_type": {"client_credentials"}}).Access
}

// Revoke has a client give up a token.
func (p *NodeProvider) Revoke(t testing.TB, client, token string) {
	t.Helper()
	p.post(t, client, "/token/revocation", url.Values{"token": {token}})
}

func (p *NodeProvider) post(t testing.TB, client, path string, form url.Values) (tokens Tokens) {
	t.Helper()
	form.Set("client_id", client)
	form.Set("client_secret", p.ClientSecret)
	reply, err := http.PostForm(p.Issuer+path, form)
	must(t, err)
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusOK {
		t.Fatalf("%s answered %s", path, reply.Status)
	}
	if path == "/token" {
		must(t, json.NewDecoder(reply.Body).Decode(&tokens))
	}
	return tokens
}
