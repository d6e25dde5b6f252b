package command

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"example.com/postern/internal/refusal"
)

// hashOf writes a hash as htpasswd does.
func hashOf(t *testing.T, password string) string {
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
	if err != nil {
		t.Fatal(err)
	}
	return strings.Replace(string(hash), "$2a$", "$2y$", 1)
}

func TestImport(t *testing.T) {
	s := newSite(t)
	s.given("old").expect("users add ann", exitOK)
	file := "Ann:" + hashOf(t, "new") + "\nbo:" + hashOf(t, "his")
	s.write("f", file)
	s.expect("users import f", exitOK, "f:1: skipped Ann", "Added 1, replaced 0, skipped 1.")
	s.expectLogin("ann", "old", "")
	s.expectLogin("bo", "his", "")
	s.given(file).expect("users import - --replace", exitOK, "Added 0, replaced 2, skipped 0.")
	s.expectLogin("ann", "new", "")
	s.expectLogin("ann", "old", refusal.WrongCredentials)
	s.expect("users import f --address 127.0.0.1:1", exitUnusable, "stopped at f:1")
	s.expect("users import missing", exitUnusable, "missing")
	s.given("# nobody").expect("users import -", exitNo, "holds no accounts")
}

func TestImportReportsEveryBadLineAndChangesNothing(t *testing.T) {
	s, hash := newSite(t), hashOf(t, "any")
	file, want := "ann:"+hash, []string{"Nothing was imported."}
	for i, bad := range [][2]string{
		{"marker-secret", "the line is not name:hash"},
		{"bo:marker-secret", "the hash is not bcrypt"},
		{"bo:$apr1$made$up", "the hash is not bcrypt"},
		{"bo:" + hash[:59], "the bcrypt hash is damaged"},
		{"bo:" + strings.Replace(hash, "$04$", "$31$", 1), "the hash's cost is over 17"},
		{"ANN:" + hash, "line 1 has the same account"},
		{":" + hash, "the name is empty"},
		{`CORP\:` + hash, "the name is empty"},
		{"s\xF8ren:" + hash, "the name is not in UTF-8"},
		{"a|b:" + hash, "the name holds '|'"},
		{"a\x1bb:" + hash, "the name holds a control character"},
		{strings.Repeat("a", 257) + ":" + hash, "the name is over 256 bytes"},
	} {
		file, want = file+"\n"+bad[0], append(want, fmt.Sprintf("f:%d: %s", i+2, bad[1]))
	}
	s.write("f", file)
	s.expect("users import f", exitNo, want...)
	s.expectExactly("users list", exitOK, "No users.\n")
	if _, stdout, stderr := s.run("users import f"); strings.Contains(stdout+stderr, "marker-secret") {
		t.Errorf("a password was shown: %s", stderr)
	}
}

func TestImportAddresses(t *testing.T) {
	s := newSite(t)
	s.given("her password").expect("users add ann", exitOK)
	s.expect("users add bo --no-password --email old@example.com", exitOK)
	file := "user;email\nAnn;ann@example.com\nbo;bo@example.com\ncy;cy@example.com\n"
	s.given(file+"di;not an address").expect("users import -", exitNo, "standard input:5", "Nothing was imported.")
	s.given(file).expect("users import -", exitOK, "Stored the mail address of 2 users, skipped 1.", "skipped bo")
	s.expect("users list", exitOK, "ann@example.com", "old@example.com", "cy@example.com")
	s.given(file).expect("users import - --replace", exitOK, "skipped 0")
	s.expect("users list", exitOK, "bo@example.com")
	s.expectLogin("ann", "her password", "")
}
