package e2e

import (
	"fmt"
	"strings"
	"testing"

	"example.com/postern/internal/testenv/identity"
)

func TestInvitingMany(t *testing.T) {
	t.Parallel()
	mail := identity.SMTP(t)
	g := start(t, setup{site: fmt.Sprintf("group robots robot\notp optional {\nexcept_groups robots\nsmtp %q\nfrom postern@example.com\n}", mail.URL())})
	staff := "user,email\n"
	for name := range strings.FieldsSeq("alice bob carol dave erin frank grace left robot") {
		staff += fmt.Sprintf("%s,%[1]s@example.com\n", name)
	}
	contains(t, g.ok(staff, "users", "import", "-"), "Stored the mail address of 9 users")
	g.ok("", "users", "disable", "left")
	invite := func(args ...string) []string {
		return append([]string{"users", "invite", "--site", fmt.Sprint("localhost:", g.port)}, args...)
	}

	lines := strings.Split(g.ok("", invite("alice", "bob", "Alice")...), "\n")
	equal(t, "the summary", lines[2], "Invited 2 users, skipped 0, failed for 0.")
	alicesLink, _ := strings.CutSuffix(lines[0], " alice")
	bobsLink, _ := strings.CutSuffix(lines[1], " bob")
	g.signIn(alice, g.scan(alicesLink).code(0))

	mail.Defer(3)
	contains(t, g.fails(invite("--all", "--mail")...), `"carol" was not invited`, "Stopped, with 3 users not tried")
	contains(t, g.fails(invite("--mail", "bobb", "carol")...), "check the spelling", "carol@example.com", "Invited 1 user, skipped 0, failed for 1.")
	contains(t, g.ok("", invite("--all", "--mail")...), `skipped: "robot"`, "Invited 4 users, skipped 1, failed for 0.")
	contains(t, g.ok("", invite("--all", "--mail")...), "Invited 0 users")
	equal(t, "mails", len(mail.Messages()), 5)
	g.scan(bobsLink)
	contains(t, g.ok("", "users", "list"), "Of 9 users, 1 enrolled and 6 invited.")

	for _, misuse := range [][]string{{}, {"--all", "bob"}, {"bob", " "}} {
		_, code := g.cli("", invite(misuse...)...)
		equal(t, fmt.Sprint("the exit code of ", misuse), code, 2)
	}
}
