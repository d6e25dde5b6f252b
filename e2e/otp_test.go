package e2e

import (
	"fmt"
	"net/http"
	"net/url"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"example.com/postern/internal/testenv"
	"example.com/postern/internal/testenv/identity"
)

// An authenticator is oathtool with a key.
type authenticator struct {
	t   *testing.T
	key string
}

// code returns the header with the code of some seconds from now.
func (a authenticator) code(seconds int) string {
	a.t.Helper()
	out, err := exec.Command(testenv.Need(a.t, "oathtool", "oathtool"), "--totp", "--base32", "--now", fmt.Sprintf("%+d seconds", seconds), a.key).Output()
	must(a.t, err)
	return "Maconomy-OTP: authenticate;otp=" + strings.TrimSpace(string(out))
}

func (r reply) enrolmentLink() string {
	r.t.Helper()
	link, found := strings.CutPrefix(r.header.Get("Maconomy-OTP"), "required;enroll=<")
	if !found {
		r.t.Fatalf("%s: no enrolment is offered: %d %s", r.request, r.status, r.body)
	}
	return strings.TrimSuffix(link, ">")
}

func (g *gateway) scan(link string) authenticator {
	g.t.Helper()
	uri, err := url.Parse(g.get(link, "Accept: application/json").is(200).text("totp-key-uri"))
	must(g.t, err)
	return authenticator{g.t, uri.Query().Get("secret")}
}

// enrol spends the code of this time step, and leaves that of the next.
func (g *gateway) enrol(who string) (app authenticator, token string) {
	g.t.Helper()
	app = g.scan(g.get(v1+"/jobs", who).enrolmentLink())
	return app, g.signIn(who, app.code(0))
}

func TestEnrolment(t *testing.T) {
	onEachStore(t, func(t *testing.T, store string) {
		g := start(t, setup{store: store, site: "group robots robot\notp required {\nexcept_groups robots\n}"})
		g.get(v1+"/jobs", basic("alice", "wrong")).is(401).lacks("Maconomy-Otp")
		link := g.send(http.MethodPut, "/usersettings/v1/demo/early", "{}", alice, asJSON).refused(401, "otp_enroll").has("Www-Authenticate: Basic").enrolmentLink()
		equal(t, "writes before the code", len(g.backend.seen("/early")), 0)
		equal(t, "backend sessions before the code", g.backend.maconomy.Sessions(), 0)

		app := g.scan(link)
		lacks(t, link, app.key)
		write(t, g.path("key.png"), g.get(link, "Accept: image/*").is(200).has("Content-Type: image/png", "no-store").body)
		scanned, err := exec.Command(testenv.Need(t, "zbarimg", "zbar-tools"), "--nodbus", "--quiet", "--raw", g.path("key.png")).Output()
		must(t, err)
		contains(t, string(scanned), "otpauth://totp/", "secret="+app.key)

		equal(t, "the link after a wrong code", g.get(v1+"/jobs", alice, app.code(300)).refused(401, "otp_wrong").enrolmentLink(), link)
		first := app.code(0)
		token := g.signIn(alice, first)
		g.get(link).refused(404, "otp_link_dead")
		g.get(v1+"/jobs", token).is(200)
		g.get(v1+"/jobs", alice, first).refused(401, "otp_required")
		equal(t, "the challenge", g.get(v1+"/jobs", alice).refused(401, "otp_required").header.Get("Maconomy-OTP"), "required")
		g.get(v1+"/jobs", alice, app.code(30)).is(200)
		g.get(v1+"/jobs", alice).refused(401, "otp_required")

		g.get(v1+"/jobs", basic("robot", "robot-password")).is(200)
		g.get(v1+"/jobs", basic(`OTHER\robot`, "robot-password")).refused(401, "ambiguous_name").has("account_domains")
		for _, spelling := range []string{"ALICE", " alice ", `CORP\alice`, "alice@corp.example"} {
			g.get("/containers/v1/test/jobs", basic(spelling, "alice-password"), "Host: other.example").is(401).lacks("enroll=")
		}
		lacks(t, g.logs(), app.key, "alice-password", strings.Fields(token)[2], strings.Split(link, "=")[1])

		g.ok("", "users", "reset-otp", "alice")
		g.get(v1+"/jobs", token).is(401)
		g.get(v1+"/jobs", alice).refused(401, "otp_enroll")
	})
}

func TestTurningCodesOnEndsPasswordSessions(t *testing.T) {
	t.Parallel()
	g := start(t, setup{})
	token := g.signIn(alice)
	g.get(v1+"/jobs", bob).is(200)
	g.site = "otp required"
	g.reload()
	g.get(v1+"/jobs", token).refused(401, "session_ended")
	g.get(v1+"/jobs", bob).refused(401, "otp_enroll")
}

func TestResetByMail(t *testing.T) {
	onEachStore(t, func(t *testing.T, store string) {
		mail := identity.SMTP(t)
		g := start(t, setup{store: store, site: fmt.Sprintf("otp required {\nsmtp %q\nfrom postern@example.com\nmail_domain example.com\n}", mail.URL())})
		lost, session := g.enrol(alice)
		g.get(v1+"/jobs", basic("alice", "wrong"), "Maconomy-OTP: reset").refused(401, "wrong_credentials")
		asked := g.get(v1+"/jobs", alice, "Maconomy-OTP: reset;method=email-token").refused(401, "otp_reset_sent").has("required;reset=email-token")
		sent := mail.Messages()
		if len(sent) != 1 || !sent[0].TLS || strings.Join(sent[0].To, " ") != "alice@example.com" {
			t.Fatalf("the mail is %+v", sent)
		}
		token := regexp.MustCompile(`    ([A-Z2-7]{26})`).FindStringSubmatch(sent[0].Raw)[1]
		asked.lacks(token)

		g.get(v1+"/jobs", alice, `Maconomy-OTP: reset;token="WRONG"`).refused(401, "otp_wrong").lacks("enroll=")
		redeem := `Maconomy-OTP: reset;token="` + token + `"`
		app := g.scan(g.get(v1+"/jobs", alice, redeem).enrolmentLink())
		g.get(v1+"/jobs", session).refused(401, "session_ended")
		g.get(v1+"/jobs", alice, lost.code(30)).refused(401, "otp_wrong")
		g.signIn(alice, app.code(0))
		g.get(v1+"/jobs", alice, redeem).refused(401, "otp_wrong").lacks("enroll=")

		for range 5 {
			g.get(v1+"/jobs", alice, "Maconomy-OTP: reset").is(401)
		}
		equal(t, "mails", len(mail.Messages()), 3)
		lacks(t, g.logs(), token)
	})
}

func TestTheBackendsOwnSecondFactorPassesThrough(t *testing.T) {
	t.Parallel()
	g := start(t, setup{})
	who := basic("twofactor", "twofactor-password")
	g.get(g.get(v2+"/jobs", who).is(401).enrolmentLink(), "Accept: application/json").is(200).has("totp-key-uri")
	g.get(v1+"/jobs", who, "Maconomy-OTP: authenticate;otp=000000").refused(401, "otp_wrong")
	g.get(v1+"/jobs", g.signIn(who, "Maconomy-OTP: authenticate;otp=123456")).is(200)
	g.get(v1+"/jobs", who, "Maconomy-OTP: authenticate;otp=123456").is(200)
	g.get(v1+"/jobs", who).refused(401, "otp_required").has("Maconomy-Otp: required")
}
