package console

import (
	"errors"
	"io/fs"
	"net/http"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"example.com/postern/internal/review"
	"example.com/postern/internal/ruleedit"
	"example.com/postern/internal/rulefile"
	"example.com/postern/internal/textfile"
)

func (c *Console) rulesRoutes() []route {
	return []route{
		{"GET /rules", c.withRuleFile(c.openEditor)},
		{"POST /rules", c.withRuleFile(c.returnToEditor)},
		{"POST /rules/check", c.withRuleFile(c.showCheck)},
		{"POST /rules/effects", c.withRuleFile(c.showEffects)},
		{"GET /rules/matches", c.showMatches},
		{"GET /rules/completions", c.showCompletions},
		{"POST /rules/review", c.withRuleFile(c.reviewEdit)},
		{"POST /rules/save", c.withRuleFile(c.saveEdit)},
		{"POST /rules/download", c.withRuleFile(c.downloadDraft)},
		{"GET /rules/history", c.showHistory},
		{"GET /rules/history/{version}", c.showVersion},
		{"GET /rules/rollback", c.withRuleFile(c.reviewRollback)},
		{"POST /rules/rollback", c.withRuleFile(c.rollBack)},
	}
}

var (
	errNoRuleFile = problem{http.StatusNotFound, "This site has no rules",
		"Whoever signs in reaches every container and field. Make a file with a comment in it, name it with “rules” in the site's postern block, and reload Postern."}
	errOtherFile    = problem{http.StatusNotFound, "That is not one of this site's rule files", "Open Rules, and choose a file there."}
	errBadShortname = problem{http.StatusBadRequest, "That shortname cannot have a file here",
		"A shortname is letters, digits, “-” and “_”, and only a CustomizationDir has a file for each. Go back, and change it."}
)

// withRuleFile opens the file that a request names, as it is on disk.
func (c *Console) withRuleFile(serve func(*request, *ruleedit.File) error) func(*request) error {
	return func(r *request) error {
		at, err := c.ruleLocation(r)
		if err != nil {
			return err
		}
		return serve(r, ruleedit.Open(c.Rules, at))
	}
}

// ruleLocation never takes a path from the request: it only chooses among the source's own.
func (c *Console) ruleLocation(r *request) (rulefile.Location, error) {
	layout := c.Rules.Layout()
	locations, path := layout.Locations(), r.FormValue("file")
	if len(locations) == 0 {
		return rulefile.Location{}, errNoRuleFile
	}
	if shortname := strings.TrimSpace(r.FormValue("shortname")); shortname != "" {
		at, ok := layout.LocationFor(shortname)
		if !ok {
			return at, errBadShortname
		}
		return at, nil
	}
	if path == "" {
		return locations[0], nil
	}
	for _, at := range layout.Places() {
		if at.Path == path {
			return at, nil
		}
	}
	_, shortname, _ := strings.Cut(filepath.Base(filepath.Dir(filepath.Dir(path))), ".")
	if at, ok := layout.LocationFor(shortname); ok && at.Path == path {
		return at, nil
	}
	return rulefile.Location{}, errOtherFile
}

// An editor is the page with a file's text.
type editor struct {
	File       *ruleedit.File
	Files      []rulefile.Location // of a CustomizationDir
	Code       ruleText
	Base       string // the version that the text started from
	Hiding     *hiding
	Viewer     string
	Shortnames shortnameUse

	Opened   bool // from the disk, and not from a form
	Unsaved  bool
	Resumed  bool   // the text is one that the browser had kept
	Saved    string // the version that the viewer has just saved
	Refused  bool   // the viewer asked to save a text that has faults
	Conflict *conflict

	Check      ruleCheck
	Effects    ruleEffects
	Nodes      nodeList
	ReportOnly bool
	Unwritable string // why a save is likely to fail

	tooLarge bool // for a rule file, so the text is only handed back
}

// ruleText is a text as the editor's script shows it.
type ruleText struct {
	Text     string
	Line     int // to go to
	ReadOnly bool
}

// LineText returns the line to go to, for a browser without scripts.
func (c ruleText) LineText() string {
	number := 0
	for line := range strings.Lines(c.Text) {
		if number++; number == c.Line {
			return strings.TrimSuffix(line, "\n")
		}
	}
	return ""
}

func lineAsked(r *request) int {
	line, _ := strconv.Atoi(r.FormValue("line")) // any other text is no line
	return line
}

// WhyUnusable says why the disk has no text for the editor.
func (e *editor) WhyUnusable() string { return fileCause(e.File.Unusable) }

// whyUnwritable returns "" if a save is likely to work, or if the viewer makes none.
func whyUnwritable(r *request, f *ruleedit.File) string {
	if err := f.CheckWritable(); err != nil && r.viewer.Admin {
		return fileCause(err)
	}
	return ""
}

// fileCause leaves out the path of a file's error, which may be a temporary one.
func fileCause(err error) string {
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		err = failed.Err
	}
	if inner := errors.Unwrap(err); inner != nil {
		err = inner
	}
	return err.Error()
}

var editorPage = newPage[*editor]("rules.html", "rules_parts.html", "rules_check.html", "rules_effects.html")

func (c *Console) openEditor(r *request, f *ruleedit.File) error {
	if version := r.FormValue("version"); version != "" && version != f.Version {
		http.Redirect(r.w, r.Request, versionURL(version, lineAsked(r)), http.StatusSeeOther) // see [verdictURL]
		return nil
	}
	e := &editor{Code: ruleText{Text: f.Text(), Line: lineAsked(r)}, Base: f.Version, Opened: true, Saved: r.FormValue("saved")}
	if r.viewer.Admin {
		c.applyHide(r, f, e)
	}
	return c.showEditor(r, http.StatusOK, f, e)
}

// returnToEditor shows a text that has not been saved.
func (c *Console) returnToEditor(r *request, f *ruleedit.File) error {
	e := postedEditor(r, f)
	e.Resumed = r.PostForm.Has("resumed")
	if !e.tooLarge {
		c.settleConflict(r, f, e)
		c.applyHide(r, f, e)
	}
	return c.showEditor(r, http.StatusOK, f, e)
}

func postedEditor(r *request, f *ruleedit.File) *editor {
	text := r.PostFormValue("text")
	tooLarge := !f.Fits(text)
	if !tooLarge {
		text = textfile.Normalize(text)
	}
	return &editor{Code: ruleText{Text: text}, Base: r.PostFormValue("base"), tooLarge: tooLarge}
}

func (c *Console) showEditor(r *request, status int, f *ruleedit.File, e *editor) (err error) {
	draft := c.draft(f, e.Code.Text)
	e.File, e.Code.ReadOnly, e.ReportOnly = f, !r.viewer.Admin, c.Site.ReportOnly
	e.Viewer, e.Unwritable, e.Shortnames = r.viewer.Name, whyUnwritable(r, f), c.shortnameUse(f)
	e.Unsaved = e.Code.Text != f.Text()
	e.Check, e.Nodes = c.checkDraft(r.Context(), f, draft, spellingTime), c.nodes(r.Context(), f.Shortname)
	if layout := c.Rules.Layout(); layout.IsFolder {
		if e.Files = layout.Places(); !slices.Contains(e.Files, f.Location) {
			e.Files = append(e.Files, f.Location)
		}
	}
	if e.Base != f.Version && !e.tooLarge {
		e.Conflict, status = c.conflict(r.Context(), f, e), http.StatusConflict
	}
	if e.Effects, err = c.effectsOf(r.Context(), f, draft, searchTime); err != nil {
		return err
	}
	return editorPage.showWithStatus(r, status, e)
}

func (c *Console) draft(f *ruleedit.File, text string) *ruleedit.Draft {
	return c.heldToOtherSites(f, f.Draft(text))
}

// heldToOtherSites adds the faults that another site with the same file would find.
func (c *Console) heldToOtherSites(f *ruleedit.File, d *ruleedit.Draft) *ruleedit.Draft {
	if len(c.SharingRules) > 1 && d.Rules != nil {
		d.Faults = review.Faults(d.Rules.Rules(f.Shortname), c.SharingRules...)
	}
	return d
}
