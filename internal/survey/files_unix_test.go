//go:build unix

package survey

import (
	"os"
	"testing"

	"example.com/postern/internal/atomicfile"
)

func TestAPackagedSitesRulesAreSavedInTheirOwnFolder(t *testing.T) {
	site := Site{Dir: t.TempDir(), Packaged: true}
	if err := site.write(map[string][]byte{SavedRules: []byte("first")}); err != nil {
		t.Fatal(err)
	}
	if err := atomicfile.Replace(site.Path(RulesFile), "", []byte("second"), func() error { return nil }); err != nil {
		t.Fatal(err)
	}
	if saved, err := os.ReadFile(site.Path(SavedRules)); err != nil || string(saved) != "second" {
		t.Errorf("the rules' folder has %q, %v", saved, err)
	}
	for name, want := range map[string]bool{SavedRules: true, Caddyfile: false} {
		if info, err := os.Stat(site.Path(name)); err != nil || (info.Mode()&0o020 != 0) != want {
			t.Errorf("%s: the group may write: want %t; got %+v, %v", name, want, info, err)
		}
	}
}

func TestRulesThatAPackagedSiteHasSavedAreNotOverwritten(t *testing.T) {
	site := Site{Dir: t.TempDir(), Packaged: true}
	if err := site.create(SavedRules, []byte("kept")); err != nil {
		t.Fatal(err)
	}
	if site.CheckRoom() == nil || site.write(nil) == nil {
		t.Error("the rules were not noticed")
	}
	left, _ := os.ReadDir(site.Dir)
	if saved, _ := os.ReadFile(site.Path(SavedRules)); len(left) != 1 || string(saved) != "kept" {
		t.Errorf("the folder has %v, and the rules are %q", left, saved)
	}
}
