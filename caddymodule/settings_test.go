package caddymodule

import (
	"os"
	"path/filepath"
	"testing"
)

func TestASecretsFileReadsTheSameHoweverItIsSaved(t *testing.T) {
	file := filepath.Join(t.TempDir(), "secret")
	for _, saved := range []string{"p{ø}", "p{ø}\n", "\uFEFFp{ø}\r\n\r\n", "\xff\xfep\x00{\x00\xf8\x00}\x00\r\x00\n\x00"} {
		if err := os.WriteFile(file, []byte(saved), 0o600); err != nil {
			t.Fatal(err)
		}
		setting := "{a}:{file." + file + "}"
		if err := resolve("secret", &setting); err != nil || setting != "{a}:p{ø}" {
			t.Errorf("%q gave %q (%v)", saved, setting, err)
		}
	}
}

func TestASecretsFileMayHaveABareName(t *testing.T) {
	t.Chdir(t.TempDir())
	const asCaddyRewritesIt = "{http.request.uri.path.file.password}"
	if err := resolve("backend_account", new(asCaddyRewritesIt)); err == nil {
		t.Error("a missing file was taken for a password")
	}
	if err := os.WriteFile("password", []byte("made-up"), 0o600); err != nil {
		t.Fatal(err)
	}
	setting := asCaddyRewritesIt
	if err := resolve("backend_account", &setting); err != nil || setting != "made-up" {
		t.Errorf("got %q (%v)", setting, err)
	}
}
