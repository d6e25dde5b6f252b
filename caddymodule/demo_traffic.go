package caddymodule

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/pquerna/otp"
	"github.com/pquerna/otp/totp"

	"example.com/postern/authn"
	"example.com/postern/internal/admin"
)

// demoUsers are those of demo/welcome.txt.
var demoUsers = []string{"alice", "bob", "carol", "dave", "erin", "frank", "grace"}

func demoPassword(user string) string { return user + "-password" }

// The sample traffic's paths, in both generations of Maconomy's API.
const (
	demoLogin      = "/maconomy-api/auth/demo"
	demoContainers = "/maconomy-api/containers/demo/"
	demoVersion1   = "/containers/v1/demo/"
)

// demoTraffic sends real requests through the demo's gateway, so that its audit log, its sessions
// and its locks have something to show. After the first error it sends nothing.
type demoTraffic struct {
	ctx    context.Context
	setup  *demoSetup
	client *http.Client
	err    error
}

// sendDemoTraffic returns the API key that it has made.
func sendDemoTraffic(ctx context.Context, setup *demoSetup, trust *tls.Config) (key string, err error) {
	t := &demoTraffic{ctx: ctx, setup: setup, client: &http.Client{Transport: &http.Transport{TLSClientConfig: trust}, Timeout: time.Minute}}
	defer t.client.CloseIdleConnections()
	for guess := range 10 {
		t.send(http.StatusUnauthorized, http.MethodGet, demoLogin, demoBasic("frank", fmt.Sprint("guess-", guess)), "")
	}
	t.send(http.StatusTooManyRequests, http.MethodGet, demoLogin, demoBasic("frank", demoPassword("frank")), "")
	key = t.integration()
	t.secondFactors()
	t.dailyWork() // last, so that it is what Activity shows first
	return key, t.err
}

func (t *demoTraffic) dailyWork() {
	alice := t.signIn(demoBasic("alice", demoPassword("alice")))
	t.read(alice, demoContainers, "employees/specification", "jobs/specification", "find_employee/specification", "acme:notes/specification")
	t.read(alice, demoVersion1, "employees/filter?fields=name1,department,basicsalary", "employees/filter?fields=name1,bankaccount",
		"find_employee/filter?fields=name1,department", "jobs/filter?fields=jobname,status", "jobs/data;jobnumber=1001", "acme:notes/filter")
	t.update(http.StatusOK, alice, "jobs/data;jobnumber=1002", `{"status":"planned"}`)
	t.update(http.StatusForbidden, alice, "employees/data;employeenumber=101", `{"department":"Design"}`)
	t.refuse(alice, demoVersion1, "employees/filter?restriction=basicsalary%3E50000", "employees/filter?orderBy=salary", "payroll/filter")

	bob := t.signIn(demoBasic("bob", demoPassword("bob")))
	for job := 1001; job <= 1003; job++ {
		t.read(bob, demoVersion1, "jobs/filter?fields=jobname,status", fmt.Sprint("jobs/data;jobnumber=", job))
	}
	t.read(bob, demoVersion1, "employees/filter?fields=name1,department&orderBy=department")
	t.update(http.StatusOK, bob, "jobs/data;jobnumber=1003", `{"status":"planned"}`)
	t.refuse(bob, demoVersion1, "employees/filter?restriction=salary%3E70000")

	carol := t.signIn(demoBasic("carol", demoPassword("carol")))
	t.read(carol, demoContainers, "employees/specification", "payroll/specification")
	t.read(carol, demoVersion1, "employees/filter?fields=name1,basicsalary,bankaccount&orderBy=basicsalary", "employees/data;employeenumber=102", "payroll/filter")
	t.update(http.StatusOK, carol, "employees/data;employeenumber=104", `{"department":"Finance"}`)

	dave := t.signIn(demoBasic("dave", demoPassword("dave")))
	t.read(dave, "/maconomy-api/", "logging/demo/level", "environment/demo")
	t.read(dave, demoVersion1, "employees/filter?fields=name1,department")

	erin := t.signIn(demoBasic("erin", demoPassword("erin")))
	t.read(erin, demoVersion1, "jobs/filter?fields=jobname,status", "employees/filter?fields=name1,bankaccount")
	t.update(http.StatusForbidden, erin, "jobs/data;jobnumber=1001", `{"status":"closed"}`)
}

// integration makes a key that will soon need rotating, and uses it within its scope and beyond.
func (t *demoTraffic) integration() (key string) {
	var created admin.KeyAnswer
	t.decode(askDemoAdmin(t, admin.KeysPath, admin.KeyRequest{Action: admin.CreateKey, Name: "reports", Scope: "jobs-reader", Expires: "5d", By: "dave"}), &created)
	reports := http.Header{"Authorization": {"Bearer " + created.Text}}
	for job := 1001; job <= 1003; job++ {
		t.read(reports, demoVersion1, "jobs/filter?fields=jobname,status,projectmanagernamevar", fmt.Sprint("jobs/data;jobnumber=", job))
	}
	t.refuse(reports, demoVersion1, "employees/filter")
	return created.Text
}

// secondFactors invites two users to enrol. One of them does.
func (t *demoTraffic) secondFactors() {
	askDemoAdmin(t, admin.InvitationsPath, admin.InvitationRequest{Name: "bob", By: "dave"})
	var invitation authn.Invitation
	t.decode(askDemoAdmin(t, admin.InvitationsPath, admin.InvitationRequest{Name: "grace", By: "dave"}), &invitation)
	_, link, _ := strings.Cut(invitation.Link, fmt.Sprint(":", t.setup.Port))
	var offer struct {
		URI string `json:"totp-key-uri"`
	}
	t.decode(t.send(http.StatusOK, http.MethodGet, link, http.Header{}, ""), &offer)
	grace := demoBasic("grace", demoPassword("grace"))
	grace.Set("Maconomy-OTP", "authenticate;otp="+t.code(offer.URI))
	t.read(t.signIn(grace), demoVersion1, "jobs/filter?fields=jobname,status")
}

// code does what an authenticator app does.
func (t *demoTraffic) code(keyURI string) (code string) {
	if t.err != nil {
		return ""
	}
	var key *otp.Key
	if key, t.err = otp.NewKeyFromURL(keyURI); t.err == nil {
		code, t.err = totp.GenerateCode(key.Secret(), time.Now())
	}
	return code
}

func demoBasic(user, password string) http.Header {
	return http.Header{"Authorization": {authn.Credentials{Scheme: authn.Basic, User: user, Password: password}.Authorization()}}
}

// signIn returns the headers of a new session.
func (t *demoTraffic) signIn(login http.Header) http.Header {
	login.Set("Maconomy-Authentication", "X-Reconnect")
	token := t.send(http.StatusOK, http.MethodGet, demoLogin, login, "").header.Get("Maconomy-Reconnect")
	return http.Header{"Authorization": {"X-Reconnect " + token}}
}

func (t *demoTraffic) read(as http.Header, prefix string, paths ...string) {
	for _, path := range paths {
		t.send(http.StatusOK, http.MethodGet, prefix+path, as, "")
	}
}

func (t *demoTraffic) refuse(as http.Header, prefix string, paths ...string) {
	for _, path := range paths {
		t.send(http.StatusForbidden, http.MethodGet, prefix+path, as, "")
	}
}

// update reads a card, as a client must, and sends new values for it.
func (t *demoTraffic) update(wantStatus int, as http.Header, card, values string) {
	var state struct {
		Panes struct {
			Card struct {
				Records [1]struct {
					Meta struct{ ConcurrencyControl string }
				}
			}
		}
	}
	t.decode(t.send(http.StatusOK, http.MethodGet, demoVersion1+card, as, ""), &state)
	as = as.Clone()
	as.Set("Maconomy-Concurrency-Control", state.Panes.Card.Records[0].Meta.ConcurrencyControl)
	t.send(wantStatus, http.MethodPost, demoVersion1+card+"/card/0", as, `{"data":`+values+`}`)
}

type demoReply struct {
	header http.Header
	body   []byte
}

func (t *demoTraffic) send(wantStatus int, method, path string, header http.Header, body string) demoReply {
	request := t.request(method, fmt.Sprint("https://127.0.0.1:", t.setup.Port, path), []byte(body))
	if t.err != nil {
		return demoReply{}
	}
	request.Host = fmt.Sprint("localhost:", t.setup.Port)
	for name := range header {
		request.Header.Set(name, header.Get(name))
	}
	return t.do(request, wantStatus)
}

func askDemoAdmin[R admin.KeyRequest | admin.InvitationRequest](t *demoTraffic, path string, asked R) demoReply {
	body, _ := json.Marshal(asked) // it has only strings and booleans
	request := t.request(http.MethodPost, "http://"+t.setup.Admin()+path, body)
	if t.err != nil {
		return demoReply{}
	}
	return t.do(request, http.StatusOK)
}

func (t *demoTraffic) request(method, url string, body []byte) (request *http.Request) {
	if t.err != nil {
		return nil
	}
	if request, t.err = http.NewRequestWithContext(t.ctx, method, url, bytes.NewReader(body)); t.err != nil {
		return nil
	}
	request.Header.Set("Accept", "application/json")
	if len(body) > 0 {
		request.Header.Set("Content-Type", "application/json")
	}
	return request
}

func (t *demoTraffic) do(request *http.Request, wantStatus int) demoReply {
	response, err := t.client.Do(request)
	if err != nil {
		t.err = err
		return demoReply{}
	}
	defer response.Body.Close()
	reply := demoReply{header: response.Header}
	if reply.body, t.err = io.ReadAll(response.Body); t.err == nil && response.StatusCode != wantStatus {
		t.err = fmt.Errorf("%s %s got %d, and not %d: %.300s", request.Method, request.URL.Path, response.StatusCode, wantStatus, reply.body)
	}
	return reply
}

func (t *demoTraffic) decode(reply demoReply, into any) {
	if t.err == nil {
		t.err = json.Unmarshal(reply.body, into)
	}
}
