package catalog

import (
	"context"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/audit/audittest"
	"example.com/postern/internal/backend"
	"example.com/postern/internal/demo"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/review"
	"example.com/postern/internal/store"
	"example.com/postern/internal/store/storetest"
	"example.com/postern/internal/traffic"
	"example.com/postern/webaccess"
)

// openRules writes a CustomizationDir with the rules of each shortname.
func openRules(t *testing.T, files map[string]string) *webaccess.Source {
	t.Helper()
	dir := t.TempDir()
	for shortname, text := range files {
		folder := filepath.Join(dir, strings.TrimSuffix("Custom."+shortname, "."), "Definitions")
		if err := errors.Join(os.MkdirAll(folder, 0o700), os.WriteFile(filepath.Join(folder, "webaccess.ini"), []byte(text), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	source, err := webaccess.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	return source
}

func logOf(t *testing.T, entries ...audit.Entry) *traffic.Log {
	path := filepath.Join(t.TempDir(), "audit.log")
	if err := os.WriteFile(path, []byte(audittest.Log(entries...)), 0o600); err != nil {
		t.Fatal(err)
	}
	log := traffic.New(path, traffic.Site{})
	t.Cleanup(log.Close)
	for log.Snapshot(t.Context()).Loading {
		time.Sleep(time.Millisecond)
	}
	return log
}

// asked is a request that named some fields. A status of 403 is a rule's refusal.
func asked(status int, installation, container string, fields ...string) audit.Entry {
	entry := audit.Entry{Event: audit.Decision, Verdict: audit.Allowed, Status: status, Installation: installation}
	entry.Description = audittest.Reaching(policy.Operation{Container: container, Endpoint: policy.Filter})
	for _, field := range fields {
		entry.Request.AddField(policy.Field{Name: container + "/" + field})
	}
	if status == http.StatusForbidden {
		entry.Verdict, entry.RuleLine = audit.Refused, 1
	}
	return entry
}

func backendOf(server http.Handler) *Backend {
	return &Backend{Client: func(ctx context.Context) backend.Client {
		return backend.ForSite(ctx, func(w http.ResponseWriter, r *http.Request) error {
			r.RequestURI = r.URL.RequestURI()
			server.ServeHTTP(w, r)
			return nil
		}, "erp.example.com")
	}}
}

func (b *Backend) withAccount(password string) *Backend {
	b.AsAccount = func(_ string, login func(user, password string) error) error { return login("gateway", password) }
	return b
}

func demoCatalog(t *testing.T, b *Backend, vault *store.Vault) *Catalog {
	return New(t.Context(), Config{
		Site: review.Site{Dialect: "maconomy"}, Installation: "Demo",
		Backend: b, Vault: vault, ID: "erp.example.com", Warn: func(err error) { t.Error(err) },
	})
}

// settle returns the first installation's reading, once nothing is under way.
func settle(c *Catalog) Reading {
	<-c.beginLook()
	for c.Readings()[0].UnderWay {
		time.Sleep(time.Millisecond)
	}
	return c.Readings()[0]
}

func outline(names *Names) string {
	var lines []string
	for _, c := range names.Containers {
		lines = append(lines, strings.Join(slices.Concat([]string{c.Name}, c.Fields, c.Actions), " "))
	}
	return strings.Join(lines, "\n")
}

func TestNamesComeFromTheLogAndTheLiteralsOfTheirOwnRuleFile(t *testing.T) {
	c := New(t.Context(), Config{
		Site: review.Site{Dialect: "maconomy", AllowPaths: []string{"/analyzer/*"}},
		Rules: openRules(t, map[string]string{
			"": "data.exclude = maconomy:Payroll maconomy:pay* /maconomy:secret/ ledgersmb:invoices jobs\n" +
				"field.exclude = maconomy:jobs/*.cost maconomy:jobs/*.margin maconomy:vendors/*.bank* */*.salary\n" +
				"action.exclude = maconomy:jobs/table.print\n[expect]\ndata.allow = customers\n",
			"test": "data.exclude = acme:notes\n",
		}),
		Log: logOf(t,
			asked(200, "demo", "maconomy:jobs", "filter.cost", "filter.jobname"),
			asked(200, "other", "maconomy:jobs", "card.jobname", "filter.cost"),
			asked(200, "test", "maconomy:users"),
			asked(403, "demo", "maconomy:jobs", "card.salary", "card.madeup"),
			asked(403, "demo", "maconomy:paymadeup", "card.salary"),
			asked(404, "demo", "maconomy:madeup"),
			asked(400, "demo", "maconomy:jobs", "card.mistyped"),
		),
	})
	<-c.beginLook()
	want := "maconomy:customers\nmaconomy:jobs card.jobname card.margin card.salary filter.cost filter.jobname table.print\nmaconomy:payroll\nmaconomy:vendors"
	if got := outline(c.Names("demo")); got != want || c.Names("") != c.Names("demo") {
		t.Errorf("the common file has\n%s", got)
	}
	if got := outline(c.Names("TEST")); got != "acme:notes\nmaconomy:users" {
		t.Errorf("the file of test has\n%s", got)
	}
	names := c.Names("")
	if jobs, payroll := names.Container("maconomy:jobs"), names.Container("maconomy:payroll"); jobs.From != AuditLog|Rules || payroll.From != Rules {
		t.Errorf("jobs is from %b, and payroll from %b", jobs.From, payroll.From)
	}
	if !slices.Contains(names.Services, "analyzer") || !slices.Contains(names.Services, "filedrop") {
		t.Errorf("the services are %v", names.Services)
	}
}

func TestAnotherDialectHasItsOwnContainersAndNoServices(t *testing.T) {
	rules := openRules(t, map[string]string{"": "field.exclude = ledgersmb:invoices/*.lines.price ledgersmb:invoice/item.x maconomy:jobs/card.cost\n"})
	names := New(t.Context(), Config{Site: review.Site{Dialect: "ledgersmb"}, Rules: rules}).Names("")
	if got := outline(names); !strings.Contains(got, "ledgersmb:invoices item.lines.price\n") || strings.Contains(got, "maconomy") ||
		names.Container("ledgersmb:invoice") != nil || len(names.Containers) < 2 || names.Services != nil {
		t.Errorf("%s\n%v", got, names.Services)
	}
}

func TestSpecificationsAreReadOnceAndOutlastARestart(t *testing.T) {
	storetest.Each(t, func(t *testing.T, open func() *store.Vault) {
		server := demo.New()
		var atOnce atomic.Int32
		b := backendOf(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if atOnce.Add(1) > 1 {
				t.Error("two requests at a time")
			}
			server.ServeHTTP(w, r)
			atOnce.Add(-1)
		})).withAccount("gateway-password")
		first := demoCatalog(t, b, open())
		if reading := settle(first); reading.Err != nil || reading.User != "gateway" || reading.Containers != 6 || !reading.Listed {
			t.Fatalf("%+v", reading)
		}
		jobs := first.Names("demo").Container("maconomy:jobs")
		if !slices.Contains(jobs.Fields, "table.costprice") || !slices.Contains(jobs.Actions, "card.approve") || slices.Contains(jobs.Actions, "card.update") {
			t.Errorf("%+v", jobs)
		}

		second := demoCatalog(t, b, open())
		if settle(second); outline(second.Names("")) != outline(first.Names("")) {
			t.Errorf("after a restart: %s", outline(second.Names("")))
		}
		if server.Logins() != 1 || server.Sessions() != 0 {
			t.Errorf("%d logins, of which %d are open", server.Logins(), server.Sessions())
		}
		second.readIfDue("demo", time.Now().Add(freshFor))
		if settle(second); server.Logins() != 2 {
			t.Errorf("%d logins, a week later", server.Logins())
		}
		if records, err := second.Vault.Lasting(t.Context()); len(records) > 0 || err != nil {
			t.Errorf("%d lasting records, %v", len(records), err)
		}

		elsewhere := demoCatalog(t, backendOf(server), open())
		elsewhere.ID = "other.example.com"
		if settle(elsewhere); len(elsewhere.Names("").Containers) > 0 {
			t.Error("another site has got the names")
		}
	})
}

func TestAServerThatNeedsNoLoginIsReadWithoutOne(t *testing.T) {
	server := demo.New()
	reading := settle(demoCatalog(t, backendOf(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "" {
			t.Error("credentials were sent")
		}
		r.SetBasicAuth("bob", "bob-password")
		server.ServeHTTP(w, r)
	})), nil))
	if reading.Err != nil || reading.User != "" || reading.Containers != 6 {
		t.Errorf("%+v", reading)
	}
}

func TestAStalePasswordIsNotTriedAgainSoon(t *testing.T) {
	server, requests := demo.New(), 0
	c := demoCatalog(t, backendOf(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests++
		server.ServeHTTP(w, r)
	})).withAccount("stale"), nil)
	settle(c)
	if reading := settle(c); !refusal.Is(reading.Err, refusal.WrongCredentials) || reading.UnderWay || requests != 1 {
		t.Errorf("%d requests: %+v", requests, reading)
	}
}

func TestATypedLoginIsCountedByTheLockout(t *testing.T) {
	storetest.Each(t, func(t *testing.T, open func() *store.Vault) {
		vault, server := open(), demo.New()
		accounts := authn.NewAccounts(vault, nil)
		auth, err := authn.New(authn.Config{Lockout: authn.LockoutConfig{Account: 2}}, accounts)
		if err != nil {
			t.Fatal(err)
		}
		b := backendOf(server)
		b.CountGuess = auth.Console().CountGuess
		c := demoCatalog(t, b, vault)
		if reading := settle(c); !errors.Is(reading.Err, ErrNeedsLogin) {
			t.Fatalf("without a login: %+v", reading)
		}
		read := func(installation, user, password string) error {
			return c.Read(installation, &authn.Attempt{Credentials: authn.Credentials{Scheme: authn.Basic, User: user, Password: password}, Address: "192.0.2.1"})
		}
		for _, guess := range []string{"one", "two"} {
			if err := read("demo", "bob", guess); !refusal.Is(err, refusal.WrongCredentials) {
				t.Errorf("a wrong password: %v", err)
			}
		}
		if err := read("demo", "bob", "bob-password"); !refusal.Is(err, refusal.LockedOut) {
			t.Errorf("after two wrong passwords: %v", err)
		}
		for _, mistyped := range []string{"dmeo", "../demo", ""} {
			if err := read(mistyped, "alice", "alice-password"); err == nil || len(c.Readings()) != 1 {
				t.Errorf("the installation %q: %v, %+v", mistyped, err, c.Readings())
			}
		}
		if err := read("DEMO", "alice", "alice-password"); err != nil {
			t.Fatal(err)
		}
		if reading := settle(c); reading.Err != nil || reading.User != "alice" || server.Sessions() != 0 || len(c.Names("").Containers) != 6 {
			t.Errorf("%+v, with %d sessions open", reading, server.Sessions())
		}
	})
}

func TestOnlyAnInstallationThatHasServedIsSignedInTo(t *testing.T) {
	c := demoCatalog(t, backendOf(demo.New()).withAccount("gateway-password"), nil)
	c.Installation, c.Log = "", logOf(t, asked(200, "Test", "maconomy:jobs"), asked(403, "madeup", "maconomy:payroll"), asked(404, "dmeo", "maconomy:jobs"))
	if reading := settle(c); len(c.Readings()) != 1 || reading.Installation != "test" || reading.Containers != 6 {
		t.Errorf("%+v", c.Readings())
	}
}
