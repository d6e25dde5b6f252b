package e2e

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"example.com/postern/internal/testenv"
)

// A test system and a live one share a host name.
func TestAKeyIsGoodAtOneSiteOfAHost(t *testing.T) {
	t.Parallel()
	port, byPort, byPath := testenv.FreePort(t), newBackend(t), newBackend(t)
	g := start(t, setup{rules: keyRules, site: asRobot})
	older := bearerHeader(g.createKey("older", "--site", "localhost"))
	site := func(b *backend) string {
		return fmt.Sprintf("postern {\nrules webaccess.ini\n}\nreverse_proxy %s\n", b.Listener.Addr())
	}
	g.after = fmt.Sprintf("https://localhost:%d {\nTLS\nhandle_path /test/* {\n%s}\nhandle {\n%s}\n}", port, site(byPath), site(byPort))
	g.reload()
	g.awaitLog("key:older is good at several sites")
	other := *g
	other.port = port
	const host = "Host: localhost"
	g.get(jobs, older, host).is(200)

	first, second := fmt.Sprint("localhost:", g.port), fmt.Sprint("localhost:", port)
	for asked, want := range map[string]string{
		"localhost":      first,
		second:           "(localhost:" + fmt.Sprint(port) + "/, localhost:" + fmt.Sprint(port) + "/test)",
		"localhost:1":    second + "/test",
		second + "/live": "no site that takes keys",
	} {
		_, log, code := g.keys("", "create", "unclear", "--scope", "jobs", "--site", asked)
		equal(t, "the exit code for "+asked, code, 1)
		contains(t, log, want)
	}

	sites := []struct {
		name, key, prefix string
		at                *gateway
	}{{name: first, at: g}, {name: second + "/", at: &other}, {name: second + "/test", prefix: "/test", at: &other}}
	for i, s := range sites {
		sites[i].key = bearerHeader(g.createKey(fmt.Sprint("k", i), "--site", s.name, "--backend-user", "alice"))
		for _, wrong := range sites {
			if wrong.name != s.name {
				for _, claimed := range []string{host, "Host: " + first, "Host: " + second} {
					wrong.at.get(wrong.prefix+jobs, sites[i].key, claimed).refused(401, "wrong_credentials")
				}
			}
		}
	}
	equal(t, "the requests to the other backends", len(byPort.seen(""))+len(byPath.seen("")), 0)
	for _, s := range sites {
		s.at.get(s.prefix+jobs, s.key, host).is(200)
		contains(t, g.keysOK("", "list"), s.name+" ")
	}

	var answers []struct {
		Site string
		Who  []struct{ Name string }
	}
	must(t, json.Unmarshal([]byte(g.ok("", "rules", "who", "webaccess.ini", "filter", "maconomy:jobs", "--config", "Caddyfile", "--json", "--address", g.adminAddress())), &answers))
	listed := map[string]string{}
	for _, answer := range answers {
		for _, who := range answer.Who {
			if strings.HasPrefix(who.Name, "key:k") {
				listed[who.Name] += answer.Site
			}
		}
	}
	equal(t, "where rules who has the keys", fmt.Sprint(listed), fmt.Sprintf("map[key:k0::%d key:k1:%s/ key:k2:%[2]s/test]", g.port, second))
}

// startWithSites runs a gateway at which only the given sites take keys. PORT1 and PORT2 in them are the ports
// of the two that it returns, and OTHER is a second backend.
func startWithSites(t *testing.T, sites string) (first, second *gateway) {
	ports := []int{testenv.FreePort(t), testenv.FreePort(t)}
	other := newBackend(t).Listener.Addr().String()
	_, otherPort, _ := strings.Cut(other, ":")
	sites = strings.NewReplacer("PORT1", fmt.Sprint(ports[0]), "PORT2", fmt.Sprint(ports[1]), "OTHERPORT", otherPort, "OTHER", other).Replace(sites)
	g := prepare(t, setup{rules: keyRules, site: "users passthrough", after: sites})
	write(t, g.path("other.ini"), keyRules)
	g.launch()
	one, two := *g, *g
	one.port, two.port = ports[0], ports[1]
	return &one, &two
}

const (
	keyBlock       = "postern {\nrules webaccess.ini\n" + asRobot + "}\nreverse_proxy BACKEND\n"
	otherKeyBlock  = "postern {\nrules webaccess.ini\n" + asRobot + "}\nreverse_proxy OTHER\n"
	hostA, hostB   = "Host: a.localhost", "Host: b.localhost"
	siteA, sitesAB = "https://a.localhost:PORT1 {\nTLS\n", "https://a.localhost:PORT1, https://b.localhost:PORT1 {\nTLS\n"
)

func TestBlocksThatDifferAreSeveralSites(t *testing.T) {
	t.Parallel()
	beside := func(old, changed string) string {
		return siteA + "handle_path /test/* {\n" + strings.Replace(keyBlock, old, changed, 1) + "}\nhandle {\n" + keyBlock + "}\n}"
	}
	stripped := "route {\nuri strip_prefix /test\n" + otherKeyBlock + "}\n"
	for name, sites := range map[string]string{
		"rules":           beside("webaccess.ini", "other.ini"),
		"report_only":     beside("rules", "report_only\nrules"),
		"backend account": beside(asRobot, "backend_account alice alice-password\n"),
		"upstreams":       beside("BACKEND", "BACKEND OTHER {\nlb_policy first\n}"),
		"host and path":   sitesAB + "@test {\nhost a.localhost\npath /test/*\n}\nhandle @test {\n" + stripped + "}\nhandle {\n" + keyBlock + "}\n}",
		"site blocks":     "https://a.localhost:PORT1/test/* {\nTLS\n" + stripped + "}\n" + sitesAB + keyBlock + "}",
		"on two ports":    strings.Replace(beside("BACKEND", "OTHER"), " {", ", https://a.localhost:PORT2 {", 1),
	} {
		t.Run(name, func(t *testing.T) {
			g, _ := startWithSites(t, sites)
			for _, asked := range [][]string{nil, {"--site", "a.localhost"}} {
				_, log, code := g.keys("", append([]string{"create", "unclear", "--scope", "jobs"}, asked...)...)
				equal(t, "the exit code", code, 1)
				contains(t, log, "(a.localhost/, a.localhost/test)")
			}
			test, live := bearerHeader(g.createKey("test", "--site", "a.localhost/test")), bearerHeader(g.createKey("live", "--site", "a.localhost/"))
			g.get("/test"+jobs, test, hostA).is(200)
			g.get(jobs, live, hostA).is(200)
			g.get(jobs, test, hostA).refused(401, "wrong_credentials")
			g.get("/test"+jobs, live, hostA).refused(401, "wrong_credentials")
		})
	}
}

func TestOneSiteNeedsNoName(t *testing.T) {
	t.Parallel()
	const twoPorts = "https://a.localhost:PORT1, https://a.localhost:PORT2 {\nTLS\n"
	lookedUp := strings.Replace(keyBlock, "BACKEND", "{\ndynamic a 127.0.0.1 OTHERPORT\n}", 1)
	for name, sites := range map[string]string{
		"two ports":           twoPorts + keyBlock + "}",
		"like blocks":         twoPorts + "handle_path /api/* {\n" + keyBlock + "}\nhandle {\n" + keyBlock + "}\n}",
		"a looked-up backend": twoPorts + lookedUp + "}",
		"two schemes":         twoPorts + keyBlock + "}\nhttp://a.localhost:0 {\n" + keyBlock + "}",
	} {
		t.Run(name, func(t *testing.T) {
			first, second := startWithSites(t, sites)
			out, log, code := first.keys("", "create", "both", "--scope", "jobs")
			equal(t, "the exit code", code, 0)
			lacks(t, log, "several sites", "no site")
			key := bearerHeader(strings.TrimSpace(out))
			first.get(jobs, key, hostA).is(200)
			second.get(jobs, key, hostA).is(200)
		})
	}
}

func TestLikeBlocksUnderOtherNamesAndPortsAreSeveralSites(t *testing.T) {
	t.Parallel()
	first, second := startWithSites(t, siteA+keyBlock+"}\nhttps://b.localhost:PORT2 {\nTLS\n"+keyBlock+"}")
	_, log, code := first.keys("", "create", "unclear", "--scope", "jobs")
	equal(t, "the exit code", code, 1)
	contains(t, log, "(a.localhost, b.localhost)")
	key := bearerHeader(first.createKey("a", "--site", "a.localhost"))
	first.get(jobs, key, hostA).is(200)
	second.get(jobs, key, hostB).refused(401, "wrong_credentials")
}

func TestAKeyForAWildcardSite(t *testing.T) {
	t.Parallel()
	g, _ := startWithSites(t, siteA+keyBlock+"}\nhttps://*.localhost:PORT1 {\nTLS\n"+otherKeyBlock+"}")
	_, log, _ := g.keys("", "create", "unclear", "--scope", "jobs")
	contains(t, log, "(NAME.localhost, a.localhost)")
	a, b := bearerHeader(g.createKey("a", "--site", "a.localhost")), bearerHeader(g.createKey("b", "--site", "b.localhost"))
	g.get(jobs, a, hostA).is(200)
	g.get(jobs, b, hostB).is(200)
	g.get(jobs, a, hostB).refused(401, "wrong_credentials")
	g.get(jobs, b, hostA).refused(401, "wrong_credentials")
}

func TestAKeyForNestedPaths(t *testing.T) {
	t.Parallel()
	nested := func(path, block string) string {
		return "handle_path " + path + "/* {\nhandle_path /api/* {\n" + block + "}\n}\n"
	}
	g, _ := startWithSites(t, siteA+nested("/live", keyBlock)+"}")
	older := bearerHeader(g.createKey("older", "--site", "a.localhost/api"))
	g.get("/live/api"+jobs, older, hostA).is(200)

	g, _ = startWithSites(t, siteA+nested("/live", keyBlock)+nested("/test", otherKeyBlock)+"}")
	_, log, _ := g.keys("", "create", "unclear", "--scope", "jobs")
	contains(t, log, "(a.localhost/live/api, a.localhost/test/api)")
	key := bearerHeader(g.createKey("test", "--site", "a.localhost/test/api"))
	g.get("/test/api"+jobs, key, hostA).is(200)
	g.get("/live/api"+jobs, key, hostA).refused(401, "wrong_credentials")
	who := g.ok("", "rules", "who", "webaccess.ini", "filter", "maconomy:jobs", "--config", "Caddyfile", "--json", "--address", g.adminAddress())
	equal(t, "the sites at which rules who has the key", strings.Count(who, `"key:test"`), 1)
}

func TestAKeyWhoseSiteHasMoved(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: keyRules, site: asRobot})
	site := fmt.Sprint("localhost:", g.port)
	g.createKey("left", "--site", site)
	g.createKey("along", "--site", "localhost")
	g.port = testenv.FreePort(t)
	g.reload()
	warning := "key:left is for " + site + ", and no site of this node takes keys there"
	g.awaitLog(warning)
	_, log, _ := g.keys("", "rotate", "left")
	contains(t, log, warning)
	_, log, _ = g.keys("", "rotate", "along")
	lacks(t, log+g.logs(), "key:along is for")
}
