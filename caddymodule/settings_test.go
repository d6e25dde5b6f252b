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
