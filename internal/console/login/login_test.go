package login

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/console"
	"example.com/postern/internal/dialect/maconomy"
	"example.com/postern/internal/dialect/moneyworks"
	"example.com/postern/internal/store"
	"example.com/postern/internal/store/storetest"
	"example.com/postern/reconnect"
)

type connection struct {
	client string
	secure bool
}

func (c connection) ClientIP() string { return c.client }
func (c connection) Secure() bool     { return c.secure }
func (connection) SkipAccessLog()     {}

const origin = "https://console.example"

var overTLS = connection{"192.0.2.1", true}

// newConfig returns that of a console whose only administrator is ida.
func newConfig(t *testing.T) Config {
	file := store.Bolt(filepath.Join(t.TempDir(), "postern.db"))
	vault, err := store.NewVault(file, storetest.Secret)
	if err != nil {
		t.Fatal(err)
	}
	sessions := reconnect.New(vault)
	t.Cleanup(func() {
		sessions.Close()
		_ = file.Close()
	})
	site, err := authn.New(authn.Config{Groups: map[string][]string{"it": {"ida"}}}, authn.NewAccounts(vault, nil))
	if err != nil {
		t.Fatal(err)
	}
	return Config{
		Pages: func(w http.ResponseWriter, _ *http.Request, viewer console.Viewer) {
			_, _ = io.WriteString(w, viewer.Name)
		},
		Admins: []string{"it"}, Auth: site.Console(), Vault: vault, Sessions: sessions, Limits: reconnect.Limits{Idle: time.Hour, Lifetime: 24 * time.Hour},
		Site: "erp.example", Owns: func(*reconnect.Session) bool { return true }, AskFor: maconomy.New(""),
		Audit: func(*audit.Entry) {}, Warn: func(err error) { t.Error(err) },
	}
}

func send(g *Gate, over connection, address string, form url.Values, cookies ...*http.Cookie) *httptest.ResponseRecorder {
	r := httptest.NewRequest(http.MethodGet, address, strings.NewReader(form.Encode()))
	if form != nil {
		r.Method = http.MethodPost
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	for _, cookie := range cookies {
		r.AddCookie(cookie)
	}
	w := httptest.NewRecorder()
	g.Serve(w, r, over)
	return w
}

func linkForm(t *testing.T, g *Gate) url.Values {
	link, _, err := g.NewLink(t.Context(), origin, "ida", nil)
	if err != nil {
		t.Fatal(err)
	}
	return url.Values{"link": {link}}
}

func TestALinkLastsFiveMinutes(t *testing.T) {
	g := New(newConfig(t))
	for wait, want := range map[time.Duration]int{295 * time.Second: http.StatusSeeOther, 300 * time.Second: http.StatusUnauthorized} {
		g.now = time.Now
		form := linkForm(t, g)
		g.now = func() time.Time { return time.Now().Add(wait) }
		if got := send(g, overTLS, origin+linkPath, form).Code; got != want {
			t.Errorf("after %v: got %d, want %d", wait, got, want)
		}
	}
}

func TestALinkAndASessionAreForOneSite(t *testing.T) {
	config := newConfig(t)
	own := New(config)
	cookies := send(own, overTLS, origin+linkPath, linkForm(t, own)).Result().Cookies()
	if got := send(own, overTLS, origin, nil, cookies...); got.Body.String() != "ida" {
		t.Fatalf("at its own console: %d %s", got.Code, got.Body)
	}
	otherHost, neighbour := config, config
	otherHost.Site, neighbour.Owns = "hr.example", func(*reconnect.Session) bool { return false }
	for _, other := range []*Gate{New(otherHost), New(neighbour)} {
		bySession, byLink := send(other, overTLS, origin, nil, cookies...), send(other, overTLS, origin+linkPath, linkForm(t, own))
		if bySession.Code != http.StatusUnauthorized || byLink.Code != http.StatusUnauthorized {
			t.Errorf("at %s: the session got %d, and the link %d", other.Site, bySession.Code, byLink.Code)
		}
	}
}

func TestASessionEndsByItself(t *testing.T) {
	config := newConfig(t)
	g := New(config)
	cookies := send(g, overTLS, origin+linkPath, linkForm(t, g)).Result().Cookies()
	stored, err := g.Sessions.List(t.Context(), reconnect.Of("ida"))
	if err != nil || len(stored) != 1 || stored[0].Limits != (reconnect.Limits{Idle: 30 * time.Minute, Lifetime: 8 * time.Hour}) {
		t.Fatalf("stored: %+v (%v)", stored, err)
	}
	// The site's limits hold where they are shorter, also for a session that is open.
	for _, config.Limits = range []reconnect.Limits{{Idle: time.Nanosecond, Lifetime: time.Hour}, {Idle: time.Hour, Lifetime: time.Nanosecond}} {
		if got := send(New(config), overTLS, origin, nil, cookies...).Code; got != http.StatusUnauthorized {
			t.Errorf("under %+v: %d", config.Limits, got)
		}
		cookies = send(g, overTLS, origin+linkPath, linkForm(t, g)).Result().Cookies()
	}
}

func TestSigningInLeadsOnlyToTheConsole(t *testing.T) {
	g := New(newConfig(t))
	leads := func(to, want string) {
		form := linkForm(t, g)
		form.Set("to", to)
		if got := send(g, overTLS, origin+linkPath, form).Header().Get("Location"); got != want {
			t.Errorf("%.40q leads to %.40q", to, got)
		}
	}
	for _, to := range []string{"/rules?file=a%20b&line=3", "/people/user?name=https://a.example"} {
		leads(to, to)
	}
	for _, to := range []string{
		"", "https://a.example", "//a.example", `/\a.example`, "/\t/a.example", " //a.example", "javascript:alert(1)", "a.example",
		"/a\r\nSet-Cookie: a=b", "/sign-in/kerberos", "/" + strings.Repeat("a", maxReturn),
	} {
		leads(to, "/")
	}
}

func TestProvidersAreToldApart(t *testing.T) {
	all := []string{"https://a.example/one", "https://a.example/two", "https://b.example/one"}
	for i, want := range []string{"a.example/one", "a.example/two", "b.example"} {
		if got := providerTitle(all[i], all); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestPlainHTTPIsOnlyForLoopback(t *testing.T) {
	g := New(newConfig(t))
	for _, c := range []struct {
		host, client string
		want         int
	}{
		{"localhost:8080", "127.0.0.1", http.StatusOK},
		{"[::1]:8080", "::1", http.StatusOK},
		{"localhost:8080", "192.0.2.1", http.StatusForbidden},
		{"console.example", "127.0.0.1", http.StatusForbidden},
	} {
		if got := send(g, connection{client: c.client}, "http://"+c.host+SignInPath, nil).Code; got != c.want {
			t.Errorf("%s from %s: %d", c.host, c.client, got)
		}
	}
}

// The gate has no backend here, so a form that got as far as that would panic.
func TestABadFormDoesNotReachTheBackend(t *testing.T) {
	g := New(newConfig(t))
	for _, installation := range []string{"", "..", "demo/../other", "demo?a=b", "demo;a", strings.Repeat("a", 129), strings.Repeat("a", maxForm)} {
		form := url.Values{"user": {"ida"}, "password": {"a"}, "code": {"123456"}, "installation": {installation}}
		want := http.StatusNotFound
		if len(installation) == maxForm {
			want = http.StatusBadRequest
		}
		if got := send(g, overTLS, origin+SignInPath, form).Code; got != want {
			t.Errorf("%.20q: %d", installation, got)
		}
	}
}

// Nor has this gate a backend. A MoneyWorks document may be called nearly anything.
func TestASecretInTheWrongFieldGoesNowhere(t *testing.T) {
	var logged strings.Builder
	config := newConfig(t)
	config.AskFor = moneyworks.New("")
	config.Audit = func(entry *audit.Entry) { fmt.Fprintf(&logged, "%+v\n", *entry) }
	g := New(config)
	link := linkForm(t, g)
	_, secret, _ := strings.Cut(link.Get("link"), "#")
	key := "pst_" + strings.Repeat("k", 40)
	paste := func(field, text, hidden string) {
		form := url.Values{"user": {"ida"}, "password": {"a"}, "code": {"123456"}, "installation": {"Acme.moneyworks"}}
		form.Set(field, text)
		got := send(g, overTLS, origin+SignInPath, form)
		if got.Code != http.StatusUnauthorized || strings.Contains(got.Body.String()+logged.String(), hidden) {
			t.Errorf("%s as the %s: %d, and the log has %s", text, field, got.Code, &logged)
		}
	}
	for _, field := range []string{"user", "password", "installation"} {
		for _, text := range []string{link.Get("link"), url.QueryEscape(link.Get("link")), secret} {
			paste(field, text, secret)
		}
		paste(field, " "+key, key)
	}
	paste("user", "https://erp.example/postern/account?handle=INVITED", "INVITED")
	if got := send(g, overTLS, origin+linkPath, link).Code; got != http.StatusSeeOther {
		t.Errorf("the link in its own form: %d", got)
	}
}
