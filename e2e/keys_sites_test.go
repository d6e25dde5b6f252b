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
