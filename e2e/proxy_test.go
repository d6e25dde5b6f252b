package e2e

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"strings"
	"testing"

	"example.com/postern/internal/testenv"
)

func TestWhatTheServerIsOwed(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: usualRules})
	forged := []string{
		alice, "X-Forwarded-Proto: http", "X-Forwarded-Host: evil.example", "Maconomy-Forwarded-Base-Path: evil",
		"X-Forwarded-User: admin", "X-Forwarded-Groups: hr", "X-Forwarded-For: 192.0.2.1", "Forwarded: host=evil.example",
		"X-HTTP-Method-Override: DELETE", "Range: bytes=0-10", "Upgrade: websocket",
		"Connection: Upgrade, Authorization, Maconomy-Forwarded-Base-Path, X-Forwarded-Proto", "Maconomy-RequestId: mine",
	}
	for prefix, basePath := range map[string]string{v1: "", v2: "maconomy-api"} {
		g.get(prefix+"/jobs", forged...).is(200).has(
			`"`+g.origin()+prefix+`/jobs/filter"`, "Maconomy-Requestid: mine",
			"X-Frame-Options: SAMEORIGIN", "Content-Security-Policy: frame-ancestors 'self'")
		sent := g.backend.last(t, "/jobs")
		equal(t, "path", sent.RequestURI, strings.TrimPrefix(prefix, "/maconomy-api")+"/jobs")
		for name, want := range map[string]string{
			"X-Forwarded-Proto": "https", "X-Forwarded-Host": sent.Host, "Maconomy-Forwarded-Base-Path": basePath, "X-Forwarded-For": "127.0.0.1",
			"X-Forwarded-User": "", "X-Forwarded-Groups": "", "Forwarded": "", "X-Http-Method-Override": "", "Range": "", "Upgrade": "",
		} {
			equal(t, name, strings.Join(sent.Header[name], "|"), want)
		}
	}
	g.get(v1+"/payroll", alice).refused(403, "container_closed").has("Maconomy-Requestid: ", "X-Frame-Options: SAMEORIGIN")
}

func TestHostSurvivesAnHTTPSUpstreamInsideHandle(t *testing.T) {
	t.Parallel()
	b, cert := unstartedBackend(t), testenv.Certificate(t)
	b.TLS = cert.Server
	b.StartTLS()
	g := start(t, setup{backend: b, proxy: `
		handle /other {
			respond other
		}
		handle {
			reverse_proxy https://BACKEND {
				transport http {
					tls_trust_pool file ` + cert.CAFile + `
				}
			}
		}`})
	g.get(v1+"/jobs", alice).is(200).has(g.origin() + v1 + "/jobs/filter")
	equal(t, "Host", "https://"+b.last(t, "/jobs").Host, g.origin())
}

func TestPlainHTTP(t *testing.T) {
	t.Parallel()
	port := testenv.FreePort(t)
	g := start(t, setup{after: fmt.Sprintf("http://:%d {\npostern\nreverse_proxy BACKEND\n}", port)})
	status := func(proto string) int {
		request, err := http.NewRequest(http.MethodGet, fmt.Sprintf("http://127.0.0.1:%d%s/jobs", port, v1), nil)
		must(t, err)
		addHeaders(request.Header, []string{alice, "X-Forwarded-Proto: " + proto})
		response, err := g.client.Do(request)
		must(t, err)
		defer response.Body.Close()
		return response.StatusCode
	}
	equal(t, "from a stranger", status("https"), 403)
	equal(t, "requests at the backend", len(g.backend.seen("")), 0)
	g.global = "servers {\ntrusted_proxies static 127.0.0.1\n}"
	g.reload()
	equal(t, "from a trusted proxy that ended TLS", status("https"), 200)
	equal(t, "from a trusted proxy that did not", status("https, http"), 403)
}

func TestUpdatesAndWarnings(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: usualRules})
	job := v1 + "/jobs/data;jobnumber=1001"
	tag := g.get(job, alice).is(200).tag("card")
	g.post(job+"/card/0", `{"data":{"jobname":"Renamed"}}`, alice, asJSON).is(400).has("oncurrency")
	updated := g.post(job+"/card/0", `{"data":{"jobname":"Renamed"}}`, alice, asJSON, tag).is(200).has("Renamed", "0.010000000000000002")
	g.post(job+"/card/0", `{"data":{"jobname":"Again"}}`, alice, asJSON, tag).is(409)

	g.post(job+"/card/0/action;name=approve", "", alice, updated.tag("card"), "Maconomy-Warning-Callback: reject").is(422)
	approved := g.post(job+"/card/0/action;name=approve", "", alice, updated.tag("card")).is(200)
	equal(t, "warnings", len(approved.header["Maconomy-Warning"]), 2)
	g.backend.answer("/filter", 200, "{}", asJSON, `Maconomy-Warning: "b, ø"`, `Maconomy-Warning: "a"`, `Maconomy-Warning: "b, ø"`)
	equal(t, "warnings", strings.Join(g.get(v1+"/jobs/filter", alice).header["Maconomy-Warning"], "|"), `"b, ø"|"a"|"b, ø"`)
}

func TestAnInstanceStaysInItsSession(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: usualRules})
	for _, who := range []string{alice, g.signIn(alice)} {
		opened := g.post(v2+"/employees/instances", `{"panes":{"card":{"fields":["name1","salary"]}}}`, who,
			"Content-Type: application/vnd.deltek.maconomy.containers-v2+json; version=6.0; charset=UTF-8;").is(200)
		instance := v2 + "/employees/instances/" + opened.text("meta", "containerInstanceId")
		g.post(instance+"/data;employeenumber=101", "", who, asJSON).is(200).has("Ada Example").lacks("salary")
		g.get(instance+"/fields", who).is(200).has("name1").lacks("salary")
		g.get(instance+"/data", bob).is(404)
		g.send(http.MethodDelete, instance, "", who).is(204)
	}
}

func TestUserSettings(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: usualRules})
	const document = `{"data": {"salary": 42}}`
	link := strings.Replace(g.get("/usersettings/v1/demo", alice).is(200).text("links", "user-settings:key-template", "template"), "{document-key}", "mine", 1)
	g.send(http.MethodPut, link, document, alice, asJSON).is(204)
	equal(t, "the document", g.get(link, alice).is(200).body, document)
	g.get(link).refused(401, "no_credentials")
	g.send(http.MethodDelete, link, "", alice).is(200)
	g.get(link, alice).is(404)
}

func TestFileDrops(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: usualRules})
	newDrop := func() string { return g.post("/filedrop/v1/demo/new", "", alice).is(201).header.Get("Location") }
	file := strings.Repeat("\x00\xffreceipt", 1<<20) // over the limit for bodies that are inspected

	binaryDrop := newDrop()
	g.post(binaryDrop, file, "Content-Type: application/octet-stream").refused(401, "no_credentials")
	curl := testenv.Need(t, "curl", "curl")
	write(t, g.path("receipt"), file)
	out, _ := run(t, shell(g.dir, curl+" -si --http1.1 --cacert "+g.cert.CAFile+" -u alice:alice-password -H 'Expect: 100-continue'"+
		" -H 'Content-Type: application/octet-stream' -H 'Content-Disposition: attachment; filename=\"r.bin\"' --data-binary @receipt "+binaryDrop), "")
	contains(t, out, "HTTP/1.1 100 Continue", "HTTP/1.1 204")
	equal(t, "the download is the upload", g.get(binaryDrop).is(200).body == file, true)

	var form bytes.Buffer
	writer := multipart.NewWriter(&form)
	part, err := writer.CreateFormFile("file", "note.txt")
	must(t, err)
	_, _ = io.WriteString(part, "a note")
	must(t, writer.Close())
	formDrop := newDrop()
	g.post(formDrop, form.String(), alice, "Content-Type: "+writer.FormDataContentType()).is(204)
	equal(t, "the download", g.get(formDrop).is(200).body, "a note")

	job := v1 + "/jobs/data;jobnumber=1001"
	attached := g.post(job+"/card/0/action;name=attachdocument", "", alice, g.get(job, alice).tag("card"), "Maconomy-File-Callback: <"+formDrop+">").is(200)
	g.post(job+"/card/0/print", "", alice, attached.tag("card")).is(200).has("Link: <" + g.origin() + "/filedrop/v1/demo/")
}

func TestAnUploadStreams(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: usualRules})
	body, feed := io.Pipe()
	g.backend.override("/filedrop", func(w http.ResponseWriter, r *http.Request) {
		// The client ends the upload only when its start has arrived here.
		_, err := io.ReadFull(r.Body, make([]byte, 32<<10))
		feed.CloseWithError(err)
		_, _ = io.Copy(io.Discard, r.Body)
		w.WriteHeader(http.StatusNoContent)
	})
	go func() { _, _ = feed.Write(make([]byte, 64<<10)) }()
	g.stream(http.MethodPost, "/filedrop/v1/demo/1/", body, alice).is(204)
}

func TestGzip(t *testing.T) {
	t.Parallel()
	g := start(t, setup{rules: usualRules})
	for _, path := range []string{v1 + "/employees/filter", v1 + "/employees/filter?limit=0", "/usersettings/v1/demo"} {
		plain := g.get(path, alice, "Accept-Encoding: gzip;q=0").is(200).lacks("Content-Encoding", "salary")
		zipped := g.get(path, alice, "Accept-Encoding: br, gzip").is(200).has("Content-Encoding: gzip")
		reader, err := gzip.NewReader(strings.NewReader(zipped.body))
		must(t, err)
		unzipped, err := io.ReadAll(reader)
		must(t, err)
		equal(t, path+" is the same once unzipped", string(unzipped) == plain.body, true)
	}
}

func TestBackendAway(t *testing.T) {
	t.Parallel()
	g := start(t, setup{})
	token := g.signIn(alice)
	g.backend.Close()
	for _, who := range []string{token, bob} {
		g.get(v1+"/jobs", who).refused(503, "backend_unavailable").has(`"errorFamily":"service"`, `"errorSeverity":"error"`).lacks("127.0.0.1")
	}
	g.get(v1, acceptXML).refused(503, "backend_unavailable").has("<Error ", `errorMessage="The server is unavailable."`)
}
