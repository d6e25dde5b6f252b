package console

import (
	"context"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"example.com/postern/internal/catalog"
	"example.com/postern/webaccess"
)

const (
	commonFile = "Custom/Definitions/webaccess.ini"
	demoFile   = "Custom.demo/Definitions/webaccess.ini"
)

// newFolderSite has a common file, and one for the shortname demo, which the audit log's requests went to.
func newFolderSite(t *testing.T, makeDemoFile func(common, demo string) error) *editedSite {
	return newEditedSite(t, commonFile, siteRules, func(dir string) {
		demo := filepath.Join(dir, demoFile)
		if err := os.MkdirAll(filepath.Dir(demo), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := makeDemoFile(filepath.Join(dir, commonFile), demo); err != nil {
			t.Fatal(err)
		}
	})
}

func withOwnText(text string) func(common, demo string) error {
	return func(_, demo string) error { return os.WriteFile(demo, []byte(text), 0o600) }
}

func needsUnixLinks(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows gives symbolic links only to administrators, and hard links are not counted there")
	}
}

func TestHidingNamesTheShortnamesThatItDoesNotReach(t *testing.T) {
	s := newFolderSite(t, withOwnText("field.exclude = */*.name"))
	s.get(hideURL(s.file, "", "", []string{"maconomy:jobs/card.cost"})).says(200, "It still shows at demo").
		post("/rules/review").says(200, "does not reach demo", "No recorded request would")
	s.get(hideURL(s.file, "", "", []string{"maconomy:jobs/card.name"})).says(200, "Nothing is saved yet", "!It still shows at")
	s.get(hideURL(filepath.Join(s.Site.Rules, demoFile), "", "", []string{"maconomy:jobs/card.cost"})).
		says(200, "It still shows at the shortnames that use the common file")
}

func TestTheReviewSaysWhoseFileItSaves(t *testing.T) {
	s := newFolderSite(t, withOwnText("field.exclude = */*.name"))
	s.get("/rules").typing("salary", "cost").post("/rules/review").says(200, "Review your change to the common file", "governs no shortname that has been seen")
	s.get("/rules?shortname=demo").typing("name", "cost").post("/rules/review").says(200, "Review your change to the file of demo", "!been seen", "3 requests to all shortnames")
	slip := s.get("/rules?shortname=dmeo").says(200, "dmeo has not been seen here", "Known: demo.", "!take its file away")
	if !strings.Contains(slip.Body.String(), `aria-current="page">dmeo<`) {
		t.Error("the new file has no tab")
	}
	slip.post("/rules/review").says(200, "Review your change to the file of dmeo", "dmeo has not been seen here").post("/rules/save").says(200, "take its file away")
}

func TestAccessStartsWithTheFileThatIsInUse(t *testing.T) {
	s := newFolderSite(t, withOwnText("field.exclude = */*.cost"))
	s.get("/access?q=jobs").says(200, "maconomy:jobs", "1 hidden")
	if page := s.get("/access?shortname=*").says(200, "!maconomy:jobs").Body.String(); strings.Contains(page, " selected") {
		t.Errorf("the common file cannot be chosen: %s", page)
	}
	s.Catalog = catalog.New(t.Context(), catalog.Config{Site: s.Site, Rules: s.Rules, Log: s.Traffic, Installation: "test"})
	s.get("/access").says(200, "!maconomy:jobs")
}

func TestAContainerOfAnotherShortnameIsNotCalledMisspelt(t *testing.T) {
	s := newFolderSite(t, func(common, demo string) error {
		if err := os.WriteFile(common, []byte("data.exclude = maconomy:jobs maconomy:jbos"), 0o600); err != nil {
			return err
		}
		return withOwnText("#")(common, demo)
	})
	s.get("/access/container?shortname=*&name=maconomy:jobs").says(200, "seen at demo", "!spelling")
	s.get("/access/container?shortname=*&name=maconomy:jbos").says(200, "check its spelling")
}

func TestASaveThroughASymbolicLinkCountsForBothFiles(t *testing.T) {
	needsUnixLinks(t)
	s := newFolderSite(t, os.Symlink)
	s.get(ruleURL(filepath.Join(s.Site.Rules, demoFile), 0)).says(200, "also the file of the shortnames that use the common file")
	s.get(hideURL(s.file, "", "", []string{"maconomy:jobs/card.cost"})).says(200, "!It still shows at").
		post("/rules/review").says(200, "also the file of demo", "1 user would lose", "!does not reach").post("/rules/save").says(200, "Saved.")
	versions, err := s.versions(t.Context())
	s.must(err)
	if len(versions) != 4 || versions[0].By != "ida" || versions[1].By != "ida" {
		t.Errorf("the history has %+v", versions)
	}
}

func TestTheReviewWarnsThatAHardLinkKeepsTheOldRules(t *testing.T) {
	needsUnixLinks(t)
	s := newFolderSite(t, os.Link)
	s.get("/rules").typing("salary", "cost").post("/rules/review").
		says(200, "1 other name by a hard link", "does not reach demo", "No recorded request would")
}

func TestAMissingCommonFileIsToldAndCanBeMade(t *testing.T) {
	s := newEditedSite(t, demoFile, siteRules)
	s.Site.Passthrough, s.Health = true, func(context.Context) Health { return Health{Auditing: true} }
	s.get("/").says(200, "There is no common rule file")
	s.get("/rules").says(200, "Common file demo", "Søren")
	s.get(ruleURL(filepath.Join(s.Site.Rules, commonFile), 0)).says(200, "no common file yet", "!cannot write").with("text", "data.exclude = maconomy:jobs").
		post("/rules/review").post("/rules/save").says(200, "is in force")
	s.get("/").says(200, "!no common rule file")
	if s.Rules.Rules("test").For(nil).Decide(webaccess.Data, "jobs").Allowed {
		t.Error("the new file is not in force")
	}
}
