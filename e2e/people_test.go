package e2e

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"example.com/postern/authn"
	"example.com/postern/internal/testenv"
	"example.com/postern/internal/testenv/identity"
)

func (g *gateway) users() map[string]authn.User {
	g.t.Helper()
	var users []authn.User
	must(g.t, json.Unmarshal([]byte(g.ok("", "users", "list", "--json")), &users))
	byName := map[string]authn.User{}
	for _, user := range users {
		byName[user.Name] = user
	}
	return byName
}

// awaitEvent waits for a line of the audit log that has the event, and the members in this order.
func (g *gateway) awaitEvent(event string, members ...string) {
	g.t.Helper()
	line := regexp.MustCompile(`"event":"` + event + `".*` + strings.Join(members, ".*"))
	g.Await("the event "+line.String(), func() bool { return line.MatchString(read(g.t, g.path("audit.log"))) })
}

func bearerOf(t *testing.T, p *identity.OpenIDProvider, user string, groups ...string) string {
	return "Authorization: Bearer " + p.Bearer(t, identity.Claims{"preferred_username": user, "groups": append([]string{}, groups...)})
}

func TestARoleLoginIsItsUser(t *testing.T) {
	t.Parallel()
	g := start(t, setup{site: "group interns bob\nallow_users bob", rules: "[group interns]\nfield.exclude = */*.*salary*"})
	filter, pm, hr := v1+"/employees/filter", basic("bob#pm", "bob-password"), basic("bob#hr", "bob-password")
	for _, role := range []string{pm, hr, pm, hr} {
		g.get(filter, role).is(200).lacks("salary")
	}
	equal(t, "backend sessions", g.backend.maconomy.Sessions(), 2)
	equal(t, "the backend's last login", "Authorization: "+g.backend.last(t, "/auth/demo").Header.Get("Authorization"), hr)
	g.awaitEvent("decision", `"user":"bob"`, `"role_login":"bob#pm"`, `"interns"`)
	g.get(filter, basic("bob#pm", "wrong")).is(401)
	g.awaitEvent("sign_in", `"wrong_credentials"`, `"user":"bob"`, `"role_login":"bob#pm"`)

	token := g.signIn(pm)
	contains(t, g.ok("", "sessions", "revoke", "--user", "bob"), "bob#hr", "Revoked 3 sessions")
	g.get(filter, token).refused(401, "session_ended")

	token = g.signIn(bob)
	g.get(filter, "Authorization: X-ChangePassword "+encode("bob#pm:bob-password\nanother-password")).is(200)
	g.get(filter, token).refused(401, "session_ended")
	g.awaitEvent("password_change", `"user":"bob"`)
	equal(t, "users", len(g.users()), 1)
}

func TestVouchedNamesAreExact(t *testing.T) {
	t.Parallel()
	provider := identity.Provider(t)
	g := start(t, setup{
		site:  "users local\ngroup hr anna@corp.example\n" + oidcBlock(provider, "https://app.example/") + account,
		rules: usualRules + "[group hr]\nfield.exclude = */*.bankaccount",
	})
	filter := v1 + "/employees/filter"
	g.get(filter, bearerOf(t, provider, "anna@corp.example")).is(200).has("salary")
	g.get(filter, bearerOf(t, provider, "anna@other.example")).is(200).lacks("salary")
	g.get(filter, bearerOf(t, provider, "anna@corp.example#x")).is(200).lacks("salary")

	g.ok("corp-password", "users", "add", "anna@corp.example")
	contains(t, g.ok("short", "users", "add", "anna@other.example"), "fewer than 8 characters")
	other := g.signIn(basic("anna@other.example", "short"))
	change := "Authorization: X-ChangePassword " + encode("anna@corp.example:corp-password\nx")
	g.get(filter, change).refused(400, "password_rejected").has("8 characters")
	g.get(filter, "Authorization: X-ChangePassword "+encode("anna@corp.example:corp-password\nlong enough"), wantToken).is(200)
	g.ok("", "sessions", "revoke", "--user", "anna@corp.example")
	g.get(filter, other).is(200).lacks("salary")
}

func TestAdmissionHoldsForOpenSessions(t *testing.T) {
	t.Parallel()
	provider := identity.Provider(t)
	site := "group staff alice\nrelay negotiate\n" + oidcBlock(provider, "https://app.example/") + account
	g := start(t, setup{site: site})
	anna, dave, stranger := bearerOf(t, provider, "anna@example.com"), bearerOf(t, provider, "dave", "staff"), bearerOf(t, provider, "anna@private.example")
	alicesToken, bobsToken := g.signIn(alice), g.signIn(bob)
	for _, who := range []string{alice, bob, anna, dave, stranger} {
		g.get(v1+"/jobs", who).is(200)
	}

	g.site = site + "allow_users *@example.com robot\nallow_groups staff"
	g.reload()
	for _, who := range []string{alice, alicesToken, anna, dave, basic("robot", "robot-password")} {
		g.get(v1+"/jobs", who).is(200)
	}
	sessions := g.backend.maconomy.Sessions()
	for _, who := range []string{bob, bobsToken, stranger, basic("bob@example.com", "bob-password"), bearerOf(t, provider, "erin")} {
		g.get(v1+"/jobs", who).refused(403, "not_admitted").lacks("allow_users")
	}
	g.get(v1+"/jobs", basic("bob", "wrong")).refused(401, "wrong_credentials")
	equal(t, "backend sessions", g.backend.maconomy.Sessions(), sessions)
	g.awaitEvent("sign_in", `"not_admitted"`, `"user":"erin"`, "allow_users")
	g.get(v1+"/jobs", bobsToken, logOut).refused(403, "not_admitted")
	g.get(v1+"/jobs", bobsToken).refused(401, "session_ended")

	g.site = site + "passwords off"
	g.reload()
	logins := g.backend.maconomy.Logins()
	g.get(v1+"/jobs", alicesToken).refused(401, "session_ended")
	g.get(v1+"/jobs", alice).refused(401, "unsupported_scheme").has("Www-Authenticate: Bearer", "Www-Authenticate: Negotiate").lacks("Www-Authenticate: Basic")
	equal(t, "logins at the backend", g.backend.maconomy.Logins(), logins)
	g.get(v1).is(200).has(`"bearer"`).lacks(`"basic"`)
	g.get(v1+"/jobs", anna).is(200)
}

func TestDisablingHoldsOnEveryNode(t *testing.T) {
	t.Parallel()
	provider, kdc := identity.Provider(t), identity.KDC(t)
	s := setup{
		store: onRedis(testenv.Redis(t).URL()), backend: newBackend(t),
		site: oidcBlock(provider, "https://app.example/") + "kerberos " + kdc.Keytab + "\naccount_domains " + kdc.Realm + account,
	}
	first, second := start(t, s), start(t, s)
	ticket := func() string { return "Authorization: Negotiate " + kdc.Token(t, "alice") }
	eachTime := []string{alice, basic("alice#pm", "alice-password"), bearerOf(t, provider, "alice")}
	tokens := []string{second.signIn(alice), second.signIn(ticket())}
	namesake := bearerOf(t, provider, "alice@other.example")
	for _, who := range append(eachTime, namesake, bob) {
		second.get(v1+"/jobs", who).is(200)
	}

	contains(t, first.ok("", "users", "disable", "alice"), "Disabled alice", "alice@other.example")
	for reason, callers := range map[string][]string{"session_ended": tokens, "not_admitted": eachTime} {
		for _, who := range callers {
			testenv.Eventually(t, "the other node says "+reason, func() bool { return second.get(v1+"/jobs", who).reason() == reason })
		}
	}
	second.get(v1+"/jobs", ticket()).refused(403, "not_admitted")
	second.get(v1+"/jobs", namesake).is(200)
	first.awaitEvent("disable", `"user":"alice"`, `"by":"`)
	users := second.users()
	if !users["alice"].Disabled || users["bob"].Disabled || users["alice@other.example"].Disabled || users["bob"].LastLogin.IsZero() || len(users) != 3 {
		t.Errorf("the users are %+v", users)
	}

	first.ok("", "store", "export", "--output", "backup")
	first.ok("", "users", "enable", "alice")
	second.get(v1+"/jobs", tokens[0]).refused(401, "session_ended")
	token := first.signIn(alice)
	first.ok("", "store", "import", "backup")
	first.get(v1+"/jobs", token).refused(401, "session_ended")
	first.get(v1+"/jobs", alice).refused(403, "not_admitted")
	first.awaitEvent("user_import", `"user":"alice"`, "disabled-user")
	contains(t, first.ok("", "users", "disable", "alcie"), "has not signed in")
}

func TestOptionalCodes(t *testing.T) {
	t.Parallel()
	g := start(t, setup{})
	early, bobsToken := g.signIn(alice), g.signIn(bob)
	g.site = "otp optional"
	g.reload()
	g.get(v1+"/jobs", early).is(200)
	app := g.scan(g.get(v1+"/jobs", alice, "Maconomy-OTP: enroll").refused(401, "otp_enroll").enrolmentLink())
	g.get(v1+"/jobs", alice).is(200)
	g.get(v1+"/jobs", alice, app.code(300)).refused(401, "otp_wrong")
	token := g.signIn(alice, app.code(0))
	g.awaitEvent("enrol", `"user":"alice"`)

	g.get(v1+"/jobs", token).is(200)
	g.get(v1+"/jobs", early).refused(401, "session_ended")
	g.get(v1+"/jobs", alice).refused(401, "otp_required")
	g.get(v1+"/jobs", basic("alice#pm", "alice-password")).refused(401, "otp_required")
	g.get(v1+"/jobs", basic("alice@other", "alice-password")).refused(401, "ambiguous_name")
	g.get(v1+"/jobs", bobsToken).is(200)
	g.get(v1+"/jobs", basic("twofactor", "twofactor-password"), "Maconomy-OTP: authenticate;otp=123456").is(200)
	if users := g.users(); !users["alice"].Enrolled || users["bob"].Enrolled || users["bob"].LastLogin.IsZero() {
		t.Errorf("the users are %+v", users)
	}

	// A session that an enrolled user opened while no code was asked for ends when one is.
	g.site = ""
	g.reload()
	token = g.signIn(alice)
	g.site = "otp optional"
	g.reload()
	g.get(v1+"/jobs", token).refused(401, "session_ended")
}

var mailedLink = regexp.MustCompile(`https://\S+handle=\w+`)

func TestInvitations(t *testing.T) {
	onEachStore(t, func(t *testing.T, store string) {
		mail := identity.SMTP(t)
		g := start(t, setup{store: store, site: "otp required"})
		stolen := g.scan(g.get(v1+"/jobs", alice).enrolmentLink())
		g.site = fmt.Sprintf("otp required {\nenrol invited\nsmtp %q\nfrom postern@example.com\n}", mail.URL())
		g.reload()
		g.get(v1+"/jobs", alice, stolen.code(0)).refused(401, "otp_wrong").lacks("handle=")
		for _, header := range []string{"Accept: */*", "Maconomy-OTP: enroll", "Maconomy-OTP: reset"} {
			g.get(v1+"/jobs", alice, header).refused(401, "otp_enroll").has("Ask an administrator").lacks("handle=")
		}

		old := strings.TrimSpace(g.ok("", "users", "invite", "alice"))
		link := strings.TrimSpace(g.ok("", "users", "invite", "alice"))
		g.get(old).refused(404, "otp_link_dead")
		g.get(v1+"/jobs", basic("alice@other", "alice-password")).refused(401, "ambiguous_name")
		g.get(v1+"/jobs", alice).refused(401, "otp_enroll").lacks("handle=")
		equal(t, "invited", g.users()["alice"].InvitedUntil.IsZero(), false)
		g.signIn(basic("alice#pm", "alice-password"), g.scan(link).code(0))
		g.get(link).refused(404, "otp_link_dead")
		out, code := g.cli("", "users", "invite", "alice")
		contains(t, fmt.Sprint(code, " ", out), "1 error", "reset-otp")
		g.awaitEvent("invite", `"user":"alice"`, `"by":"`)

		write(t, g.path("staff.csv"), "\uFEFFName;User;E-mail\r\n\"Test; Bob\";bob;bob@example.org\r\nRobot;robot;robot@example.org\r\n;;\r\n")
		contains(t, g.ok("", "users", "import", "staff.csv"), "address of 2 users")
		for _, host := range []string{"thief.example", "localhost:thief.example"} {
			g.get(v1+"/jobs", bob, "Host: "+host).refused(401, "otp_enroll").has("Ask an administrator")
		}
		equal(t, "refusals", atOnce(5, func(int) reply { return g.get(v1+"/jobs", bob, "Host: localhost:"+fmt.Sprint(g.port)).lacks("handle=") })[401], 5)
		contains(t, g.ok("", "users", "invite", "robot", "--mail", "--site", fmt.Sprint("localhost:", g.port)), "robot@example.org")
		sent := mail.Messages()
		if len(sent) != 2 || sent[0].To[0] != "bob@example.org" || sent[1].To[0] != "robot@example.org" {
			t.Fatalf("the mail is %+v", sent)
		}
		for i, who := range []string{bob, basic("robot", "robot-password")} {
			link := mailedLink.FindString(sent[i].Raw)
			g.signIn(who, g.scan(link).code(0))
			lacks(t, g.logs(), strings.Split(link, "=")[1])
		}

		// A reset token proves the mailbox, as an invitation does.
		g.get(v1+"/jobs", bob, "Maconomy-OTP: reset").refused(401, "otp_reset_sent")
		token := regexp.MustCompile(`    ([A-Z2-7]{26})`).FindStringSubmatch(mail.Messages()[2].Raw)[1]
		app := g.scan(g.get(v1+"/jobs", bob, `Maconomy-OTP: reset;token="`+token+`"`).enrolmentLink())
		g.get(v1+"/jobs", bob).refused(401, "otp_enroll").lacks("handle=")
		g.signIn(bob, app.code(0))
	})
}

// These configurations are only validated, which calls no provider.
func TestAPublicIssuerNeedsAList(t *testing.T) {
	t.Parallel()
	oidc := func(issuer, more string) string { return "oidc " + issuer + " {\nclient_id postern\n" + more + "\n}\n" }
	const google, entra, tenant = "https://accounts.google.com", "https://login.microsoftonline.com/", "00000000-0000-0000-0000-000000000001"
	for site, warned := range map[string]bool{
		oidc(google, ""): true, oidc(entra+"consumers/v2.0", ""): true, oidc(entra+"common/v2.0", "tenants "+tenant): true,
		oidc(google, "") + "allow_users *@example.com": false, oidc(entra+tenant+"/v2.0", ""): false,
	} {
		out := prepare(t, setup{site: site}).ok("", "validate")
		equal(t, "a warning for "+site, strings.Contains(out, "this issuer is public"), warned)
	}
}
