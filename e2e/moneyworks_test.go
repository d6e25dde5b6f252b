package e2e

import (
	"regexp"
	"strings"
	"testing"

	"example.com/postern/internal/dialect/moneyworks/moneyworkstest"
)

// startMoneyWorks runs the manual's nth Caddyfile and its rules, with every log switched on.
func startMoneyWorks(t *testing.T, nth int, env ...string) (*gateway, *moneyworkstest.Server) {
	manual := read(t, "../docs/backends/moneyworks.md")
	site := regexp.MustCompile(`(?s)\tpostern \{\n(.*?)\t\}\n(.*?)\n\}`).FindAllStringSubmatch(manual, -1)[nth]
	g := start(t, setup{
		rules:  regexp.MustCompile("(?s)```ini\n(.*?)```").FindStringSubmatch(manual)[1],
		site:   strings.ReplaceAll(site[1], "/etc/postern/", ""),
		proxy:  "log\n" + strings.ReplaceAll(site[2], "datacentre.internal:6710", "BACKEND"),
		global: "debug",
		env:    env,
	})
	server := &moneyworkstest.Server{FolderLogin: true}
	g.backend.override("", server.ServeHTTP)
	return g, server
}

func TestMoneyWorks(t *testing.T) {
	t.Parallel()
	g, server := startMoneyWorks(t, 0)
	const document = "Sales%2fNorth%20West%2fAcme.moneyworks"
	folder, inPath := basic("Sales", "Datacentre:folder-password"), "/REST/alice:alice-password@"+document

	g.get(inPath+"/export/table=login", folder).refused(403, "container_closed").has("[ERROR] ")
	_, held := server.Logins()
	equal(t, "logins held for a refused request", held, 0)

	g.get(inPath+"/export/table=transaction&format=xml", folder).is(200).has("<detail.gross>11.50<", "Login_Required").lacks("SECRET")
	equal(t, "the backend's URL", g.backend.last(t, "export").RequestURI, "/REST/"+document+"/export/table=transaction&format=xml")
	g.get(inPath+"/export?table=name", folder).refused(403, "unfilterable_request").has("format=xml")
	g.post(inPath+"/import", "<table name='Name'><name><code>OAK</code></name></table>", folder).is(200).has("created 1")
	g.post(inPath+"/post/seqnum=7", "", folder).refused(403, "action_refused")
	g.get(inPath+"/doform/form=Invoice", folder).is(200).has("%PDF")
	g.get(inPath+"/evaluate/expr=1", folder).refused(403, "unknown_path")
	g.get("/REST/alice:alice-password/x@Acme.moneyworks/export", folder).refused(403, "unknown_path")
	equal(t, "the gateway's own requests", len(g.backend.seen("no_linger=true")), 2)

	g.backend.Close()
	g.get(inPath+"/list", folder).refused(503, "backend_unavailable")
	g.get("/REST//version").refused(503, "backend_unavailable")
	g.awaitLog(`"uri":"/REST//version"`)
	lacks(t, g.logs(), "alice-password", "folder-password", encode("alice:Document:alice-password"))
}

func TestMoneyWorksWithLocalUsers(t *testing.T) {
	t.Parallel()
	g, _ := startMoneyWorks(t, 1, "ROBOT_PASSWORD=robot-password", "FOLDER_LOGIN="+encode("Sales:Datacentre:folder-password"))
	g.ok("carol-password\n", "users", "add", "carol")
	const products = "/REST/Acme.moneyworks/export?table=product&format=xml"
	g.get(products, basic("carol", "Document:carol-password")).is(200).has("BOLT").lacks("SECRET")
	g.get(products, basic("robot", "Document:robot-password")).refused(401, "wrong_credentials")
}
