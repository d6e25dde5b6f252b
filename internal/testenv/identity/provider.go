package identity

import (
	"crypto/tls"
	"net"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"

	"github.com/oauth2-proxy/mockoidc"

	"example.com/postern/internal/testenv"
)

// The paths of an OpenIDProvider, for Hits and Override.
const (
	DiscoveryPath = mockoidc.DiscoveryEndpoint
	KeysPath      = mockoidc.JWKSEndpoint
	TokenPath     = mockoidc.TokenEndpoint
)

// OpenIDProvider is a running mockoidc, with a signing key of its own.
type OpenIDProvider struct {
	Issuer, ClientID, ClientSecret string
	AuthorizationEndpoint          string
	// CAFile is set by SecureProvider.
	CAFile string

	address string
	tls     *tls.Config
	server  *httptest.Server

	mu        sync.Mutex // mockoidc has no lock for its sessions or its key
	mock      *mockoidc.MockOIDC
	hits      map[string]int
	overrides map[string]http.HandlerFunc
	redirects map[string]string // by code
}

// Provider starts an OpenID provider on plain HTTP.
func Provider(t testing.TB) *OpenIDProvider {
	t.Helper()
	return startProvider(t, &OpenIDProvider{})
}

// SecureProvider starts an OpenID provider on HTTPS, under a private authority.
func SecureProvider(t testing.TB) *OpenIDProvider {
	t.Helper()
	cert := testenv.Certificate(t)
	return startProvider(t, &OpenIDProvider{CAFile: cert.CAFile, tls: cert.Server})
}

func startProvider(t testing.TB, p *OpenIDProvider) *OpenIDProvider {
	t.Helper()
	var err error
	p.mock, err = mockoidc.NewServer(nil)
	must(t, err)
	p.address = freeAddress(t)
	p.hits, p.overrides, p.redirects = map[string]int{}, map[string]http.HandlerFunc{}, map[string]string{}
	p.RotateKey(t)

	// mockoidc cannot start twice, so its handlers move to a server that can.
	// It still has to start once, to learn its address.
	listener, err := net.Listen("tcp", p.address)
	must(t, err)
	must(t, p.mock.Start(listener, p.tls))
	must(t, p.mock.Shutdown())
	p.ClientID, p.ClientSecret = p.mock.ClientID, p.mock.ClientSecret
	p.Issuer, p.AuthorizationEndpoint = p.mock.Issuer(), p.mock.AuthorizationEndpoint()
	p.Start(t)
	t.Cleanup(p.Stop)
	return p
}

// Start brings a stopped provider back, with the same port, key and codes.
func (p *OpenIDProvider) Start(t testing.TB) {
	t.Helper()
	var listener net.Listener
	testenv.Eventually(t, "the provider's port to be free", func() bool {
		var err error
		listener, err = net.Listen("tcp", p.address)
		return err == nil
	})
	p.server = &httptest.Server{Listener: listener, TLS: p.tls, Config: &http.Server{Handler: http.HandlerFunc(p.serve)}}
	if p.tls != nil {
		p.server.StartTLS()
	} else {
		p.server.Start()
	}
}

// Stop closes the provider's port and its connections.
func (p *OpenIDProvider) Stop() {
	p.server.CloseClientConnections()
	p.server.Close()
}

// RotateKey withdraws the signing key, and publishes a new one.
func (p *OpenIDProvider) RotateKey(t testing.TB) {
	t.Helper()
	key, err := mockoidc.RandomKeypair(2048)
	must(t, err)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.mock.Keypair = key
}

// Hits counts the requests for a path.
func (p *OpenIDProvider) Hits(path string) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.hits[path]
}

// Override lets handler answer for a path, until it is overridden with nil.
func (p *OpenIDProvider) Override(path string, handler http.HandlerFunc) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.overrides[path] = handler
}

func (p *OpenIDProvider) serve(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	p.hits[r.URL.Path]++
	override := p.overrides[r.URL.Path]
	p.mu.Unlock()
	if override == nil {
		override = p.ServeHTTP
	}
	override(w, r)
}

// ServeHTTP answers as if nothing were overridden, for an override to build on.
func (p *OpenIDProvider) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	// A real provider ties a code to its redirect URI. mockoidc does not.
	if uri, ok := p.redirects[r.FormValue("code")]; ok && uri != r.FormValue("redirect_uri") {
		r.Form.Set("code", "issued for another redirect URI")
	}
	p.mock.Server.Handler.ServeHTTP(w, r)
}
