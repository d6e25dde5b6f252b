package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"example.com/postern/internal/testenv"
)

// A layout is an ordinary site block. Its routes have GUARD on the line where postern stands.
type layout struct {
	routes, global, after string
	snippet               string   // stands before the site
	prefix                string   // before the client's paths
	headers               []string // that the client sends
	backendGets           []string // on each request, the gateway's own too
	warning               string
	also, onlyWithPostern func(t *testing.T, g *gateway, token string)
}

const (
	jobs       = v1 + "/jobs/filter"
	hidesNames = "field.exclude = */*.jobname"
	toBackend  = "reverse_proxy BACKEND"
	guarded    = "GUARD\n" + toBackend
	todaysAPI  = "/maconomy-api"
)

var guardLine = regexp.MustCompile(`(?m)^GUARD(.*)$`)

// startLayout runs a site block with postern or without. OTHER and AUTH in it are further servers.
func startLayout(t *testing.T, l layout, withPostern bool) (g *gateway, other *backend) {
	t.Helper()
	g, other = prepare(t, setup{global: l.global, after: l.after}), newBackend(t)
	secure, auth := unstartedBackend(t), httptest.NewServer(http.HandlerFunc(checkPass))
	t.Cleanup(auth.Close)
	secure.Config.Handler, secure.TLS, secure.EnableHTTP2 = g.backend, g.cert.Server.Clone(), true
	secure.TLS.NextProtos = []string{"h2"}
	secure.StartTLS()
	write(t, g.path("webaccess.ini"), hidesNames)
	write(t, g.path("www/index.html"), "the web client")
	g.setRoutes(l.routes)
	text := strings.Replace(read(t, g.path("Caddyfile")), "\nhttps://", "\n"+l.snippet+"\nhttps://", 1)
	guard := ""
	if withPostern {
		guard = "postern$1 {\nrules webaccess.ini\npublic_paths /open/**\nallow_paths /members/**\n}"
	}
	write(t, g.path("Caddyfile"), strings.NewReplacer(
		"OTHER", other.Listener.Addr().String(), "AUTH", auth.Listener.Addr().String(), "SECURE", secure.Listener.Addr().String(),
		"NOBODY", fmt.Sprint("127.0.0.1:", testenv.FreePort(t)), "CAFILE", g.cert.CAFile, "BACKEND", g.backend.Listener.Addr().String(),
	).Replace(guardLine.ReplaceAllString(text, guard)))
	g.launch()
	return g, other
}

// checkPass is a service for forward_auth. It must never see the backend's token.
func checkPass(w http.ResponseWriter, r *http.Request) {
	if r.Header.Get("Cookie") != "pass=1" {
		http.Error(w, "no pass", http.StatusForbidden)
	}
	w.Header().Set("Remote-User", "checked")
	w.Header().Set("Saw", r.Header.Get("Authorization"))
}

func withAndWithoutPostern(t *testing.T, name string, test func(t *testing.T, withPostern bool)) {
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		t.Run("plain", func(t *testing.T) { test(t, false) })
		t.Run("postern", func(t *testing.T) { test(t, true) })
	})
}

var layouts = map[string]layout{
	"the simplest":  {routes: guarded},
	"handle":        {routes: "handle /other/* {\nreverse_proxy OTHER\n}\nhandle {\n" + guarded + "\n}"},
	"handle after":  {routes: "GUARD\nhandle /containers/* {\n" + toBackend + "\n}\nhandle {\nreverse_proxy OTHER\n}"},
	"route":         {routes: "route {\nheader X-A a\n" + guarded + "\n}"},
	"a snippet":     {routes: "import erp", snippet: "(erp) {\n" + guarded + "\n}"},
	"a named route": {routes: "invoke erp", after: "&(erp) {\n" + guarded + "\n}"},
	"a named proxy": {routes: "GUARD\ninvoke erp", after: "&(erp) {\n" + toBackend + "\n}"},
	"handle_path of the base path": {
		routes: "handle_path /maconomy-api/* {\nGUARD\nreverse_proxy BACKEND {\nheader_up Maconomy-Forwarded-Base-Path maconomy-api\n}\n}",
		prefix: todaysAPI, warning: "health probes",
	},
	"handle_path of the base path after": {
		routes: "GUARD\nhandle_path /maconomy-api/* {\n" + toBackend + "\n}\nhandle {\nreverse_proxy OTHER\n}", prefix: todaysAPI,
	},
	"handle_path of a folder":   {routes: "handle_path /erp/* {\n" + guarded + "\n}", prefix: "/erp", warning: "health probes"},
	"uri strip_prefix":          {routes: "uri strip_prefix /erp\n" + guarded, prefix: "/erp"},
	"rewrite":                   {routes: "rewrite /jobs " + jobs + "\n" + guarded, also: serves("/jobs", "jobnumber")},
	"a matcher on the proxy":    {routes: "GUARD\nreverse_proxy /containers/* BACKEND"},
	"a matcher on both":         {routes: "@api path /containers/* /postern/*\nGUARD @api\nreverse_proxy @api BACKEND"},
	"a method on the proxy":     {routes: "@api method GET POST\nGUARD\nreverse_proxy @api BACKEND"},
	"a header on the proxy":     {routes: "@api header X-App erp\nGUARD\nreverse_proxy @api BACKEND", headers: []string{"X-App: erp"}},
	"a second service":          {routes: "GUARD\nreverse_proxy /members/* OTHER\n" + toBackend},
	"encode and header":         {routes: "encode zstd gzip\nheader X-A a\nheader >X-B b\n" + guarded, also: serves(jobs, "X-A: a", "X-B: b")},
	"request_header":            {routes: "request_header X-Key k\nrequest_header X-Forwarded-Site s\n" + guarded, backendGets: []string{"X-Key: k", "X-Forwarded-Site: s"}},
	"request_header after":      {routes: "GUARD\nhandle {\nrequest_header X-Key k\n" + toBackend + "\n}", backendGets: []string{"X-Key: k"}},
	"header_up and header_down": {routes: guarded + " {\nheader_up X-Key k\nheader_down X-A a\n}", backendGets: []string{"X-Key: k"}, also: serves(jobs, "X-A: a")},
	"request_body": {
		routes: "request_body {\nmax_size 100\n}\n" + guarded,
		also: func(_ *testing.T, g *gateway, token string) {
			g.post(jobs, `{"fields":"`+strings.Repeat("a", 200)+`"}`, token, asJSON).is(413)
			g.post("/filedrop/v1/demo/1/", strings.Repeat("a", 200), token).is(413)
		},
	},
	"handle_response": {
		routes: guarded + " {\n@gone status 404\nhandle_response @gone {\nrespond \"not here\" 410\n}\n}",
		also:   func(_ *testing.T, g *gateway, token string) { g.get("/open/nosuch", token).is(410).has("not here") },
	},
	"handle_errors": {
		routes: "GUARD\nreverse_proxy /filedrop/* NOBODY\n" + toBackend + "\nhandle_errors 502 {\nrespond \"back soon\" 503\n}",
		also: func(_ *testing.T, g *gateway, token string) {
			g.post("/filedrop/v1/demo/new", "", token).is(503).has("back soon")
		},
	},
	"forward_auth": {
		routes:  "forward_auth AUTH {\nuri /check\ncopy_headers Remote-User\n}\n" + guarded,
		headers: []string{"Cookie: pass=1", "Remote-User: forged"}, also: asksForThePass,
	},
	"forward_auth after": {
		routes:  "GUARD\nhandle {\nforward_auth AUTH {\nuri /check\ncopy_headers Remote-User Saw\n}\n" + toBackend + "\n}",
		headers: []string{"Cookie: pass=1"},
		also: func(t *testing.T, g *gateway, token string) {
			equal(t, "what the service saw", "Authorization: "+g.backend.last(t, "/jobs").Header.Get("Saw"), token)
			asksForThePass(t, g, token)
			before := len(g.backend.seen(""))
			for _, login := range []string{bob, basic("bob", "wrong"), "Authorization: X-ChangePassword " + encode("bob:bob-password\nanother-password")} {
				g.get(jobs, login, wantToken).is(403).has("no pass").lacks("Maconomy-Reconnect")
			}
			equal(t, "requests for callers without a pass", len(g.backend.seen("")), before)
		},
	},
	"basic_auth beside": {
		routes: "handle /reports/* {\nbasic_auth {\nbob $2a$04$" + strings.Repeat("a", 53) + "\n}\nrespond reports\n}\nhandle {\n" + guarded + "\n}",
		also:   func(_ *testing.T, g *gateway, _ string) { g.get("/reports/1").is(401).has("restricted") },
	},
	"file_server beside": {
		routes: "@api path /containers/* /postern/*\nhandle @api {\n" + guarded + "\n}\nhandle {\nroot www\ntry_files {path} /index.html\nfile_server\n}",
		also:   serves("/workspace/timesheets;date=2026-01-05", "the web client"),
	},
	"file_server after": {
		routes: "GUARD\nhandle_path /open/* {\nroot www\nfile_server\n}\nhandle {\n" + toBackend + "\n}",
		also: func(_ *testing.T, g *gateway, _ string) {
			g.get("/open/").is(200).has("the web client")
			g.get("/open/nosuch").is(404)
		},
	},
	"an HTTPS upstream":    {routes: "GUARD\nreverse_proxy https://SECURE {\ntransport http {\ntls_trust_pool file CAFILE\n}\n}"},
	"a dead upstream":      {routes: "GUARD\nreverse_proxy NOBODY BACKEND {\nlb_policy first\nlb_retries 2\nfail_duration 30s\n}"},
	"active health checks": {routes: "GUARD\nreverse_proxy NOBODY BACKEND {\nlb_try_duration 20s\nlb_try_interval 5ms\nhealth_uri /\nhealth_headers {\nX-Forwarded-Proto https\n}\n}"},
	"a trusted proxy": {
		routes: guarded, global: "servers {\ntrusted_proxies static 127.0.0.1\n}", headers: []string{"X-Forwarded-Host: erp.example.com"},
		also: func(t *testing.T, g *gateway, _ string) {
			equal(t, "X-Forwarded-Host", g.backend.last(t, "/jobs").Header.Get("X-Forwarded-Host"), "erp.example.com")
		},
	},
	"matchers with the base path and without": {
		routes: "GUARD\nrespond /containers/v1/demo/payroll/* 451\nrespond /maconomy-api/popups/* 410\nreverse_proxy /containers/* BACKEND",
		also: func(_ *testing.T, g *gateway, token string) {
			g.get(v1+"/payroll/filter", token).is(451)
			g.get(todaysAPI+"/popups/demo/x", token).is(410)
		},
		onlyWithPostern: func(_ *testing.T, g *gateway, token string) {
			g.get(todaysAPI+v1+"/payroll/filter", token).is(451)
			g.get(todaysAPI+jobs, token).is(200)
		},
	},
	"a regexp of the base path": {routes: "@api path_regexp ^/maconomy.api/\nGUARD\nhandle @api {\nuri strip_prefix /maconomy-api\n" + toBackend + "\n}", prefix: todaysAPI},
	"all but the base path": {
		routes: "@web not path /maconomy-api/*\nGUARD\nhandle @web {\nreverse_proxy OTHER\n}\nhandle {\nuri strip_prefix /maconomy-api\n" + toBackend + "\n}", prefix: todaysAPI,
	},
	"an expression of the base path": {
		routes: "@api `path('/maconomy-api/*')`\nGUARD\nhandle @api {\nuri strip_prefix /maconomy-api\n" + toBackend + "\n}", prefix: todaysAPI,
	},
	"uri replace":              {routes: "uri replace /erp/ / 1\nrequest_header Maconomy-Forwarded-Base-Path erp\n" + guarded, prefix: "/erp"},
	"request_header that adds": {routes: "request_header +X-Key k\n" + guarded, backendGets: []string{"X-Key: k"}},
	"request_header by path": {
		routes: "request_header /auth/* X-Key k\nrequest_header /containers/* X-Key k\n" + guarded, backendGets: []string{"X-Key: k"},
	},
	"an account for another server": {routes: "GUARD\nreverse_proxy /members/* OTHER {\nheader_up Authorization wiki\n}\n" + toBackend},
	"an upstream in a variable":     {routes: "vars erp BACKEND\nGUARD\nreverse_proxy {vars.erp}"},
	"forward_auth with a matcher": {
		routes:  "@checked not path /postern/* /open/*\nforward_auth @checked AUTH {\nuri /check\ncopy_headers Remote-User\n}\n" + guarded,
		headers: []string{"Cookie: pass=1", "Remote-User: forged"}, also: asksForThePass,
		onlyWithPostern: func(t *testing.T, g *gateway, _ string) {
			g.get("/open/page", "Remote-User: forged")
			equal(t, "Remote-User", g.backend.last(t, "/open/page").Header.Get("Remote-User"), "")
		},
	},
	"several host names": {
		routes:  "@test host test.localhost\nhandle @test {\nGUARD\nreverse_proxy OTHER\n}\n@live host a.localhost b.localhost\nhandle @live {\n" + guarded + "\n}",
		headers: []string{"Host: b.localhost"},
	},
}

func serves(path string, parts ...string) func(*testing.T, *gateway, string) {
	return func(_ *testing.T, g *gateway, token string) { g.get(path, token).is(200).has(parts...) }
}

func asksForThePass(t *testing.T, g *gateway, token string) {
	equal(t, "Remote-User", g.backend.last(t, "/jobs").Header.Get("Remote-User"), "checked")
	g.get(jobs, token).is(403)
	g.post(jobs, "", token, "Cookie: pass=1").is(200)
	job := v1 + "/jobs/data;jobnumber=1001"
	tag := g.get(job, token, "Cookie: pass=1").is(200).tag("card")
	g.post(job+"/card/0/action;name=approve", "", token, tag, "Cookie: pass=1").is(200)
}

var routeWarning = regexp.MustCompile(`"level":"warn".*"logger":"postern".*"hosts"`)

func TestWhatWorksThroughCaddyWorksThroughPostern(t *testing.T) {
	t.Parallel()
	for name, l := range layouts {
		withAndWithoutPostern(t, name, func(t *testing.T, withPostern bool) {
			g, other := startLayout(t, l, withPostern)
			get := func(headers ...string) reply { return g.get(l.prefix+jobs, append(headers, l.headers...)...).is(200) }
			token := get(alice, wantToken).token()
			list := get(token).has(`"jobnumber"`)
			equal(t, "the hidden field is there", strings.Contains(list.body, `"jobname":`), !withPostern)
			if l.also != nil {
				l.also(t, g, token)
			}
			if withPostern && l.onlyWithPostern != nil {
				l.onlyWithPostern(t, g, token)
			}
			if withPostern {
				list.has(l.prefix + v1 + "/jobs/data;jobnumber=")
				contains(t, g.ok("", "sessions", "revoke", "--user", "alice", "--json"), `"backend_logged_out": true`)
				equal(t, "backend sessions", g.backend.maconomy.Sessions(), 0)
				warnings := strings.Join(routeWarning.FindAllString(g.Output(), -1), "\n")
				if contains(t, warnings, l.warning); l.warning == "" {
					equal(t, "warnings", warnings, "")
				}
			}
			for _, sent := range g.backend.seen("/demo") {
				for _, line := range l.backendGets {
					name, value, _ := strings.Cut(line, ": ")
					equal(t, name+" of "+sent.RequestURI, sent.Header.Get(name), value)
				}
			}
			equal(t, "requests at the other server", len(other.seen("")), 0)
		})
	}
}

func TestLinksUnderAPrefixAreJudged(t *testing.T) {
	t.Parallel()
	g := prepare(t, setup{})
	write(t, g.path("webaccess.ini"), "filter.exclude = maconomy:jobs")
	g.setRoutes("handle_path /erp/* {\npostern {\nrules webaccess.ini\n}\n" + toBackend + "\n}")
	g.launch()
	for _, api := range []string{"/erp" + v1, "/erp" + v2} {
		g.get(api+"/employees", alice).is(200).has(g.origin() + api + "/employees/filter")
		g.get(api+"/jobs", alice).is(200).has(g.origin() + api + "/jobs/specification").lacks("/jobs/filter")
	}
}

func TestAHeaderThatIsSetOnlySometimesIsStillWithheld(t *testing.T) {
	t.Parallel()
	g, _ := startLayout(t, layout{routes: "request_header /members/* Remote-User member\n" + guarded}, true)
	g.get(jobs, alice, "Remote-User: admin").is(200)
	equal(t, "Remote-User", g.backend.last(t, "/jobs").Header.Get("Remote-User"), "")
}

func TestRoutesThatBreakAPromiseAreWarnedOf(t *testing.T) {
	t.Parallel()
	const bypass, rewritten = "without passing postern", "rewritten after postern"
	const apiOnly, byDNS = "handle /containers/* {\n" + guarded + "\n}\n", "reverse_proxy {\ndynamic a localhost 1\n}"
	for _, l := range []layout{
		{routes: "handle /erp/api/* {\n" + guarded + "\n}\nhandle {\n" + toBackend + "\n}", warning: bypass},
		{routes: "handle /static/* {\n" + toBackend + "\n}\nhandle {\n" + guarded + "\n}", warning: bypass},
		{routes: "GUARD /containers/*\n" + toBackend, warning: bypass},
		{routes: guarded, after: "http://inside.localhost:1 {\n" + toBackend + "\n}", warning: bypass},
		{routes: "route {\n" + toBackend + "\nGUARD\n}", warning: "no reverse_proxy comes after"},
		{routes: "GUARD\nhandle_path /erp/* {\n" + toBackend + "\n}", warning: rewritten},
		{routes: guarded + " {\nrewrite /erp{uri}\n}", warning: rewritten},
		{routes: "GUARD\nhandle {\nbasic_auth {\nbob $2a$04$" + strings.Repeat("a", 53) + "\n}\n" + toBackend + "\n}", warning: "put basic_auth before"},
		{routes: guarded + "\nhandle_errors {\nreverse_proxy 127.0.0.1:1\n}", warning: "handle_errors holds"},
		{routes: "@test header X-Env test\nGUARD\nreverse_proxy @test 127.0.0.1:1\n" + toBackend, warning: "several backends"},
		{routes: "@test {\npath /containers/*\nheader X-Env test\n}\nGUARD\nreverse_proxy @test 127.0.0.1:1\n" + toBackend, warning: "several backends"},
		{routes: "handle /erp/* {\nGUARD\nreverse_proxy {vars.erp}\n}\nhandle {\nreverse_proxy {vars.erp}\n}", warning: bypass},
		{routes: "handle /erp/* {\nGUARD\n" + byDNS + "\n}\nhandle {\n" + byDNS + "\n}", warning: bypass},
		{routes: apiOnly + "handle {\nreverse_proxy 127.0.0.1:1 {\nhandle_response {\n" + toBackend + "\n}\n}\n}", warning: bypass},
		{routes: apiOnly + "handle {\nfile_server\n}\nhandle_errors 404 {\n" + toBackend + "\n}", warning: bypass},
		{routes: "intercept {\nhandle_response {\n" + toBackend + "\n}\n}\n" + guarded, warning: bypass},
		{routes: guarded + " {\nheader_up Authorization {header.Authorization}\n}", warning: "changes Authorization"},
		{routes: "GUARD {\nusers local\nbackend_account a b\n}\n" + toBackend + " {\nheader_up Authorization account\n}", warning: "changes Authorization"},
		{routes: "GUARD {\ndialect moneyworks\nusers local\n}\n" + toBackend + " {\nheader_up Authorization account\n}", warning: "changes Authorization"},
		{routes: "GUARD {\nusers local\n}\n" + toBackend + " {\nheader_up +Authorization account\n}", warning: "changes Authorization"},
		{routes: "route {\nGUARD {\ndialect ledgersmb\ncompany a\nbase_path /books/erp/api/v0\n}\nuri strip_prefix /other\n" + toBackend + "\n}", warning: rewritten},
		{routes: "@test header X-Env test\nGUARD {\nbackend_servers 127.0.0.1:1\n}\nreverse_proxy @test 127.0.0.1:1\n" + toBackend, warning: "several backends"},
		{routes: guarded, after: "http://inside.localhost:1 {\npostern\n" + toBackend + "\n}", warning: "plain HTTP"},
		{routes: "respond /robots.txt none\n" + guarded, warning: "open its path with public_paths"},
		{routes: "@options method OPTIONS\nrespond @options 204\n" + guarded, warning: "open its path with public_paths"},
		{routes: "handle_path /static/* {\nfile_server\n}\n" + guarded, warning: "open its path with public_paths"},
	} {
		g := prepare(t, setup{after: l.after})
		g.setRoutes(guardLine.ReplaceAllString(l.routes, "postern$1"))
		contains(t, g.ok("", "validate"), l.warning)
	}
}

func TestAnErrorRouteNeverForwards(t *testing.T) {
	t.Parallel()
	g, _ := startLayout(t, layout{routes: "GUARD\nreverse_proxy NOBODY\nhandle_errors {\n" + toBackend + "\n}"}, true)
	g.get(jobs, alice).refused(503, "backend_unavailable")
	equal(t, "requests at the standby", len(g.backend.seen("")), 0)
}
