package console

import (
	"path/filepath"
	"strings"
	"testing"

	"example.com/postern/internal/history"
	"example.com/postern/internal/rulefile"
	"example.com/postern/internal/store"
)

func TestNothingIsSavedIfTheStoreCannotNoteWhoSaves(t *testing.T) {
	s := newEditedSite(t, "webaccess.ini", siteRules)
	reviewed := s.get("/rules").typing("rules", "rules, mine").post("/rules/review")
	away, err := store.NewVault(store.Bolt(filepath.Join(s.file, "below a file.db")), strings.Repeat("made-up secret ", 3))
	s.must(err)
	working := s.History
	s.History = func() *history.History { return history.New(away) }
	refused := reviewed.post("/rules/save").says(503, "could not note who saves", "rules, mine", "!cannot write")
	s.expectOnDisk(siteRules)
	if len(s.events) > 0 {
		t.Errorf("the audit log has %+v", s.events)
	}
	s.History = working
	refused.post("/rules/save").says(200, "Saved.")
	s.get("/rules/history").says(200, "ida")
}

func TestATextPastTheLimitIsHandedBack(t *testing.T) {
	s := newEditedSite(t, "webaccess.ini", siteRules)
	form := s.get("/rules").with("text", strings.Repeat("x", rulefile.MaxSize)+"the end").with("base", "stale").form
	for target, status := range map[string]int{"/rules/save": 422, "/rules?hide=m:e/card.pay&merge=x": 200} {
		got := ask(s.Console, anAdmin, "POST", target, form)
		if page := got.Body.String(); got.Code != status || !strings.Contains(page, "would be larger than 16 MiB") || !strings.Contains(page, "xthe end</textarea>") {
			t.Errorf("%s: status %d, %d bytes", target, got.Code, len(page))
		}
	}
	s.expectOnDisk(siteRules)
}

func TestWhatIsOnlyPerhapsExposedIsSaidSo(t *testing.T) {
	s := newEditedSite(t, "webaccess.ini", "data.exclude = /m:(a|b)/ /maconomy:(jobs|c)/\n")
	s.get("/rules").typing("/m:(a|b)/", "m:a m:b").post("/rules/review").says(200, "may expose something", "!exposes")
	s.get("/rules").typing("jobs|", "").post("/rules/review").says(200, "exposes something", "That opens maconomy:jobs", "!may expose")
	s.get("/rules").typing("\r\n", "\r\n[scope new]").post("/rules/review").says(200, "may expose something", "Keys with the scope new", "!exposes")
}

func TestAVerdictLeadsToTheTextThatHasJudged(t *testing.T) {
	s := newEditedSite(t, "webaccess.ini", siteRules)
	verdict := verdictURL(s.file, rulefile.Version([]byte(siteRules)), 2)
	s.get(verdict).says(200, "Review and save", "Line 2 is field.exclude = */*.salary")
	s.putOnDisk("# one\nfeld.exclude = x\n" + siteRules)
	s.get(verdict).says(200, "Line 2 is field.exclude = */*.salary", "the file on disk has another text", "!Open the file")
}

func TestASearchSaysThatItCanMissNames(t *testing.T) {
	s := newEditedSite(t, "webaccess.ini", siteRules)
	s.get("/access?q=cost").says(200, "can miss containers and fields")
	s.get("/access").says(200, "!can miss") // there are no specifications that it could read
}
