package console

import (
	"context"
	"html"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/audit/audittest"
	"example.com/postern/internal/catalog"
	"example.com/postern/internal/history"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/review"
	"example.com/postern/internal/rulefile"
	"example.com/postern/internal/store"
	"example.com/postern/internal/traffic"
	"example.com/postern/webaccess"
)

// An editedSite is a console with real rule files that are watched, a history and an audit log.
type editedSite struct {
	*testing.T
	*Console
	file   string
	events []audit.Entry
}

const siteRules = "# Søren's rules\r\nfield.exclude = */*.salary\r\n\r\n[group hr]\r\nfield.exclude =\r\n"

// newEditedSite takes a file's path below a new folder. With a folder in it, that is a CustomizationDir.
func newEditedSite(t *testing.T, file, text string, prepare ...func(dir string)) *editedSite {
	t.Parallel()
	dir := t.TempDir()
	s := &editedSite{T: t, file: filepath.Join(dir, file)}
	s.must(os.MkdirAll(filepath.Dir(s.file), 0o700))
	s.putOnDisk(text)
	for _, step := range prepare {
		step(dir)
	}
	site := review.Site{Rules: s.file, Dialect: "maconomy", Groups: map[string][]string{"hr": {"hanna"}}}
	if strings.Contains(file, "/") {
		site.Rules = dir
	}
	source, err := review.Open(site.Rules)
	s.must(err)

	request := audit.Entry{Event: audit.Decision, Verdict: audit.Allowed, Status: 200, User: "<i>alice</i>", Installation: "demo"}
	request.Description = audittest.Reaching(policy.Operation{Container: "maconomy:jobs", Endpoint: policy.Data})
	request.Reply.Panes = []policy.Fields{audittest.Record("maconomy:jobs", "card", "cost")}
	ofHR := request
	ofHR.User, ofHR.Groups = "hanna", []string{"hr"}
	ofHR.Reply.Panes = []policy.Fields{
		audittest.Record("maconomy:employees", "card", "salary"), audittest.Record("maconomy:jobs", "card", "name"), audittest.Record("maconomy:jobs", "filter", "cost"),
	}
	s.must(os.WriteFile(filepath.Join(dir, "audit.log"), []byte(audittest.LogAt(time.Now(), request, request, ofHR)), 0o600))
	log := traffic.New(filepath.Join(dir, "audit.log"), traffic.Site{})
	t.Cleanup(log.Close)
	for log.Snapshot(t.Context()).Loading {
		time.Sleep(time.Millisecond)
	}

	db := store.Bolt(filepath.Join(dir, "postern.db"))
	vault, err := store.NewVault(db, strings.Repeat("made-up secret ", 3))
	s.must(err)
	versions, recorder, stopped := history.New(vault), new(history.Recorder), make(chan struct{})
	t.Cleanup(func() { <-stopped; _ = db.Close() })
	recorder.Configure("", map[string][]*webaccess.File{site.Rules: source.Files()})
	go func() { defer close(stopped); source.Watch(t.Context(), func(webaccess.Change) {}) }()
	s.Console = New(Config{
		Site: site, SharingRules: []review.Site{site}, Rules: source, Traffic: log,
		Catalog: catalog.New(t.Context(), catalog.Config{Site: site, Rules: source, Log: log}),
		History: func() *history.History {
			for _, file := range source.Files() {
				recorder.Note(site.Rules, file)
			}
			s.must(recorder.Flush(t.Context(), versions, func(history.Entry, error) {}))
			return versions
		},
		Audit: func(e *audit.Entry) { s.events = append(s.events, *e) },
		Warn:  func(err error) { t.Error(err) },
	})
	return s
}

func (s *editedSite) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *editedSite) putOnDisk(text string) { s.must(os.WriteFile(s.file, []byte(text), 0o600)) }

func (s *editedSite) expectOnDisk(want string) {
	s.Helper()
	if got, err := os.ReadFile(s.file); string(got) != want {
		s.Errorf("the file holds %q (%v), want %q", got, err, want)
	}
}

// A rulesReply is a page, and the form that a browser would send from it.
type rulesReply struct {
	*httptest.ResponseRecorder
	site *editedSite
	form url.Values
}

var (
	hiddenInputs = regexp.MustCompile(`<input type="hidden" name="(\w+)" value="([^"]*)">`)
	textAreas    = regexp.MustCompile(`(?s)<textarea[^>]* name="(text)"[^>]*>\n(.*?)</textarea>`)
	markupTags   = regexp.MustCompile(`<[^>]*>`)
)

func (s *editedSite) send(viewer Viewer, method, target string, form url.Values) rulesReply {
	r := rulesReply{ask(s.Console, viewer, method, target, form), s, url.Values{}}
	if r.Code == http.StatusSeeOther {
		return s.get(r.Header().Get("Location"))
	}
	for _, field := range append(hiddenInputs.FindAllStringSubmatch(r.Body.String(), -1), textAreas.FindAllStringSubmatch(r.Body.String(), -1)...) {
		r.form.Set(field[1], strings.ReplaceAll(html.UnescapeString(field[2]), "\n", "\r\n"))
	}
	return r
}

func (s *editedSite) get(target string) rulesReply {
	return s.send(anAdmin, http.MethodGet, target, nil)
}

func (r rulesReply) post(target string) rulesReply {
	return r.site.send(anAdmin, http.MethodPost, target, r.form)
}

func (r rulesReply) with(name, value string) rulesReply {
	r.form.Set(name, value)
	return r
}

func (r rulesReply) typing(old, replacement string) rulesReply {
	return r.with("text", strings.Replace(r.form.Get("text"), old, replacement, 1))
}

// says takes the parts that the page must show, and those that it must not with a "!" before them.
func (r rulesReply) says(status int, parts ...string) rulesReply {
	r.site.Helper()
	text := strings.Join(strings.Fields(html.UnescapeString(markupTags.ReplaceAllString(r.Body.String(), ""))), " ")
	for _, part := range parts {
		if part, unwanted := strings.CutPrefix(part, "!"); r.Code != status || strings.Contains(text, part) == unwanted {
			r.site.Fatalf("want %d with %q (unwanted: %v), got %d: %s", status, part, unwanted, r.Code, text)
		}
	}
	return r
}

func TestHidingSavingAndRollingBack(t *testing.T) {
	s := newEditedSite(t, "webaccess.ini", siteRules)
	first := rulefile.Version([]byte(siteRules))
	editor := s.get(hideURL(s.file, "", "", []string{"maconomy:jobs/card.cost"})).
		says(200, "Nothing is saved yet", "from everybody but hr", "still shows as maconomy:jobs/filter.cost", "1 user would lose", "2 requests by <i>alice</i>", "Warning in line 2")
	s.expectOnDisk(siteRules)
	editor.post("/rules?hide=maconomy:jobs/filter.cost").says(200, "!still shows", "!Warning").
		post("/rules/review").says(200, "1 line added, 1 removed", "exposes nothing", "From 3 requests", "card.cost by line 2", "!cannot write", "!does not reach", "!link").
		post("/rules/save").says(200, "Saved. Version", "is in force")
	s.expectOnDisk(strings.Replace(siteRules, "salary", "salary maconomy:jobs/card.cost maconomy:jobs/filter.cost", 1))

	s.get("/rules/history").says(200, "ida", first, "outside the console", "Roll back…")
	s.get(versionURL(s.events[0].RulesVersion, 2)).says(200, "Saved by ida", "Changes from "+first)
	s.get(link("/rules/rollback", "version", first)).says(200, "Roll back and expose", "1 user would gain").
		post("/rules/rollback").says(200, "Version "+first+" is in force")
	s.expectOnDisk(siteRules)
	s.get("/rules/history").says(200, "+1 −1 back to an earlier text in force", "+1 −1 Roll back…")
	if len(s.events) != 2 || s.events[0].Event != audit.RulesSave || s.events[1].Event != audit.RulesRollback || s.events[0].By != "ida" || s.events[1].By != "ida" {
		t.Errorf("the audit log has %+v", s.events)
	}
}

func TestHidingFromAGroupThatInherits(t *testing.T) {
	s := newEditedSite(t, "webaccess.ini", siteRules+"[group pm]\r\n")
	s.get(hideURL(s.file, "pm", "", []string{"maconomy:jobs/card.name"})).
		says(200, "[group pm] field.exclude = */*.salary maconomy:jobs/card.name", "repeats the base", "exposes nothing")
	s.get(hideURL(s.file, "pm", "", []string{"maconomy:jobs/card.salary"})).says(200, "already", "!repeats the base")
	s.get(hideURL(s.file, "", "gone", []string{"maconomy:jobs/card.name"})).says(200, "could not be hidden: there is no [scope gone]")
}

func TestHidingNamesTheOtherContainersThatShowSuchAField(t *testing.T) {
	s := newEditedSite(t, "webaccess.ini", siteRules)
	hide := hideURL(s.file, "", "", []string{"maconomy:find_job/filter.cost"})
	s.get(hide).says(200, "Other containers still show a field named cost", "Hide it in maconomy:jobs", "!maconomy:employees").
		post(hideURL("", "", "", []string{"maconomy:jobs/card.cost", "maconomy:jobs/filter.cost"})).says(200, "!Other containers")

	const closed = "data.exclude = maconomy:jobs\nfilter.exclude = maconomy:jobs\n"
	s.get("/rules").with("text", closed).post(hide).says(200, "Nothing is saved yet", "!Other containers")
	s.get("/rules").with("text", closed+"[group pm]\nfilter.exclude =").post(hide).says(200, "Hide it in maconomy:jobs")
}

func TestOfManyContainersWithSuchAFieldTheMostAlikeAreNamed(t *testing.T) {
	names := new(catalog.Names)
	for _, name := range strings.Fields("a b c d e f find_job jobs") {
		names.Containers = append(names.Containers, catalog.Container{Name: "maconomy:" + name, Fields: []string{"filter.cost"}})
	}
	var h hiding
	h.findNamesakes("maconomy:jobs/card.cost", names, []*webaccess.View{(*webaccess.Rules)(nil).For(nil)})
	if len(h.OtherContainers) != 6 || h.OtherContainers[0].Container != "maconomy:find_job" || h.MoreContainers != 1 {
		t.Errorf("%+v", h)
	}
}

func TestAMisspeltRuleIsTold(t *testing.T) {
	s := newEditedSite(t, "webaccess.ini", siteRules+"data.exclude = maconomy:unseen\r\n")
	edited := s.get("/rules").says(200, "!no known name").typing("salary", "salary maconomy:jbos/*.cost maconomy:jobs/*.name")
	edited.post("/rules/check").says(200, `Warning in line 2 "maconomy:jbos/*.cost" matches no known name`, `!name" matches no`, `!unseen" matches no`)
	review := edited.post("/rules/review").says(200, "No known name matches maconomy:jbos/*.cost in line 2.")
	if !strings.Contains(review.Body.String(), "*/*.salary <mark>maconomy:jbos/*.cost</mark> <mark>") {
		t.Error("the new words are not marked")
	}
}

func TestAnExposureNamesWhoGetsNothingByIt(t *testing.T) {
	s := newEditedSite(t, "webaccess.ini", "field.mask = */*.salary\n[scope jobs]\ndata.include = maconomy:jobs\n")
	s.get("/rules").typing("*/*.salary", "").post("/rules/review").says(200, "Save and expose",
		"no longer masked for users in no group. That opens maconomy:employees/card.salary. The rule also changes for keys with the scope jobs, who can reach no")
}

func TestAnExposureThatNoRequestTouchesIsSaid(t *testing.T) {
	s := newEditedSite(t, "webaccess.ini", siteRules+"[expect]\r\nfield.deny = maconomy:employees/card.salary\r\n")
	s.get("/rules").with("text", "# nothing").post("/rules/review").says(200, "Save and expose", "1 removed",
		"*/*.salary is no longer hidden from users in no group. That opens maconomy:employees/card.salary", "No recorded request would")
}

func TestWhatIsBrokenOrUnreviewedIsNotSaved(t *testing.T) {
	const text = "# S\xf8ren\nfield.exclude = */*.salary\n[expect]\nfield.deny = maconomy:employees/card.salary\n"
	s := newEditedSite(t, "webaccess.ini", text)
	for old, c := range map[string][2]string{
		"exclude":    {"exlude", `Fault in line 2 unknown key "field.exlude"`},
		"*/*.salary": {"*/*.pay", "Fault in line 4 the expectation field.deny = maconomy:employees/card.salary does not hold for a user in no group. It is allowed: nothing in field.exclude matches (line 2)"},
		"Søren":      {"Łukasz", "Fault in line 1 the file is in Windows-1252"},
	} {
		s.get("/rules").typing(old, c[0]).post("/rules/check").says(200, c[1])
		s.get("/rules").typing("#", "# a").post("/rules/review").typing(old, c[0]).post("/rules/save").says(422, c[0], c[1], "cannot be saved")
	}
	s.get("/rules").typing("#", "# a").post("/rules/save").says(409, "Nothing was saved")
	s.get("/rules").typing("#", "# a").post("/rules/review").typing("# a", "# b").post("/rules/save").says(409, "Nothing was saved", "# b")
	s.get("/rules").post("/rules/review").says(200, "nothing to save").post("/rules/save").says(200, "in force")
	s.expectOnDisk(text)
	if len(s.events) > 0 {
		t.Errorf("the audit log has %+v", s.events)
	}
}

func TestAConflictLosesNeitherText(t *testing.T) {
	s := newEditedSite(t, "webaccess.ini", siteRules)
	reviewed := s.get("/rules").typing("rules", "rules, mine").post("/rules/review")
	rollback := s.get(link("/rules/rollback", "version", rulefile.Version([]byte(siteRules))))
	theirs := siteRules + "# theirs\r\n"
	s.putOnDisk(theirs)
	rollback.post("/rules/rollback").says(409, "Nothing was saved", "# theirs")
	reviewed.post("/rules/check").says(200, "Somebody has saved")
	conflict := reviewed.post("/rules/save").says(409, "has changed since you opened it", "+# theirs", "rules, mine")
	conflict.post("/rules/review").says(409, "has changed since")
	conflict.post("/rules?merge=x").says(409, "has changed since")
	s.expectOnDisk(theirs)

	version := rulefile.Version([]byte(theirs))
	conflict.with("overrule", version).post("/rules").post("/rules/review").says(200, "−# theirs")
	conflict.with("overrule", "").with("merge", version).post("/rules").post("/rules/review").post("/rules/save").says(200, "Saved.")
	s.expectOnDisk(strings.Replace(theirs, "rules", "rules, mine", 1))
}

func TestTheEditorOpensWhatIsOnDisk(t *testing.T) {
	s := newEditedSite(t, "webaccess.ini", siteRules)
	s.putOnDisk("data.exlude = x")
	s.get("/rules").says(200, "is not what is in force", "Fault in line 1", "Put it back", "!Søren")
	s.must(os.Remove(s.file))
	s.get("/rules").says(200, "cannot be read", "Søren").post("/rules/review").post("/rules/save").says(200, "Saved.")
	s.expectOnDisk(siteRules)
}

func TestAFileThatCannotBeWrittenIsOfferedInItsEncoding(t *testing.T) {
	s := newEditedSite(t, "webaccess.ini", "\xff\xfe#\x00")
	s.must(os.Chmod(s.file, 0o400))
	file := s.get("/rules").with("text", "#ø").post("/rules").says(200, "cannot write this file: permission denied").
		post("/rules/review").says(200, "cannot write", "!Nothing was saved").post("/rules/save").says(503, "Nothing was saved", "cannot write", "permission denied").post("/rules/download")
	if got, name := file.Body.String(), file.Header().Get("Content-Disposition"); got != "\xff\xfe#\x00\xf8\x00" || name != "attachment; filename=webaccess.ini" {
		t.Errorf("%q: %q", name, got)
	}
}

func TestOnlyAFoldersOwnFilesCanBeNamed(t *testing.T) {
	s := newEditedSite(t, "Custom/Definitions/webaccess.ini", siteRules)
	for _, other := range []string{"audit.log", "Custom.x/Definitions/other.ini", "../Custom.x/Definitions/webaccess.ini"} {
		s.get(ruleURL(filepath.Join(s.Site.Rules, other), 0)).says(404, errOtherFile.Title)
	}
	s.get("/rules?shortname=../x").says(400, errBadShortname.Title)
	s.get("/rules?shortname=Test").says(200, "no file of its own", "Søren").typing("*/*.salary", "").
		post("/rules/review").says(200, "Save and expose").post("/rules/save").says(200, "is in force", "Common file test")
	s.expectOnDisk(siteRules)
	if !s.Rules.Rules("test").For(nil).Decide(webaccess.Field, "employees/card.salary").Allowed {
		t.Error("the new file is not in force")
	}
}

func TestAnAuditorReadsTheRules(t *testing.T) {
	s := newEditedSite(t, "webaccess.ini", siteRules)
	page := s.send(anAuditor, http.MethodGet, hideURL(s.file, "", "", []string{"maconomy:jobs/card.cost"}), nil).says(200, "Søren", "!Review", "!card.cost")
	if !strings.Contains(page.Body.String(), " readonly>") {
		t.Error("the text can be edited")
	}
	s.get("/rules/history/000000000000").says(404, errNoVersion.Title)
	s.Rules = nil
	s.get("/rules").says(404, errNoRuleFile.Title)
}

func TestCompletionsAndMatches(t *testing.T) {
	s := newEditedSite(t, "webaccess.ini", siteRules+"data.exclude = maconomy:payrol")
	for query, want := range map[string]string{
		"typed=write":                                          `["write.exclude = ","write.include = "]`,
		"typed=data.a&expecting=true":                          `["data.allow = "]`,
		"typed=[group h":                                       `["[group hr]","[expect group hr]"]`,
		"key=data.exclude&typed=JOB":                           `["maconomy:jobs"]`,
		"key=field.mask&typed=job":                             `["maconomy:jobs/"]`,
		"key=pay&typed=*/*.co":                                 `["*/*.cost"]`,
		"key=service.exclude&typed=dr":                         `["filedrop"]`,
		"key=field.deny&typed=maconomy:jobs/co&expecting=true": `["maconomy:jobs/card.cost","maconomy:jobs/filter.cost"]`,
	} {
		s.get("/rules/completions?"+strings.ReplaceAll(query, " ", "+")).says(200, want)
	}
	s.get("/rules/matches?key=field.exclude&patterns=*/*.cost+*jobs/card.*").says(200, "3 known names", "maconomy:jobs/filter.cost", "!salary")
	s.get("/rules/matches?key=data.exclude&patterns=maconomy:payrol").says(200, "matches no name")
	s.get("/rules/matches?key=data.exclude&patterns=/(/").says(200, "cannot be used")
}

func TestNodesThatDifferAreTold(t *testing.T) {
	s := newEditedSite(t, "webaccess.ini", siteRules)
	same := history.RulesOf(s.file, nil, s.Rules)
	s.Node, s.Nodes = "a", func(context.Context) ([]history.Node, error) {
		return []history.Node{
			{Name: "a", Rules: []history.NodeRules{{Setting: s.file}}}, {Name: "b", Rules: []history.NodeRules{same}},
			{Name: "c", Rules: []history.NodeRules{{Setting: s.file, Versions: map[string]string{"": "0123"}}}}, {Name: "another site's"},
		}, nil
	}
	s.get("/rules").says(200, "a this node", "b "+same.Versions[""], "c a file is not in force differs 0123", "!another site's")
	s.get("/rules?saved="+same.Versions[""]).says(200, "is in force on this node. It is not yet on 1 other node.").post("/rules/download").says(200, "Søren")
	trouble, err := s.rulesTrouble(t.Context())
	if err != nil || strings.Join(trouble.NodesThatDiffer, " ") != "c" || strings.Join(trouble.NodesNotInForce, " ") != "c" {
		t.Errorf("%+v, %v", trouble, err)
	}
}
