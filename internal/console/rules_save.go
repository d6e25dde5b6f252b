package console

import (
	"context"
	"errors"
	"mime"
	"net/http"
	"path/filepath"
	"slices"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/ruleedit"
	"example.com/postern/internal/rulefile"
	"example.com/postern/webaccess"
)

// A proposal is the page that shows what a save or a rollback would do, and offers to do it.
type proposal struct {
	File       *ruleedit.File
	Draft      *ruleedit.Draft
	Rollback   bool
	Admin      bool
	Viewer     string
	Shortnames shortnameUse
	// Reviewed names the draft and the rules that it is compared with. A save must bring it back.
	Reviewed string

	Diff                  shownDiff
	Check                 ruleCheck
	Expected, NotExpected []webaccess.Expectation // those of the draft, and those that it drops
	Effects               ruleEffects
	Nodes                 nodeList
	OtherSites            int
	ReportOnly            bool

	Outdated   bool   // a save was asked for, but of something else than this
	Unwritten  string // why the file could not be written
	StoreAway  bool
	Unwritable string // why a save is likely to fail
}

var proposalPage = newPage[*proposal]("rules_review.html", "rules_parts.html", "rules_check.html", "rules_effects.html")

func reviewed(f *ruleedit.File, d *ruleedit.Draft) string {
	return d.Version + " " + f.Version + " " + versionIn(f.Present(), f)
}

func (c *Console) showProposal(r *request, status int, p *proposal) (err error) {
	f, d := p.File, p.Draft
	p.Admin, p.Reviewed, p.OtherSites, p.ReportOnly = r.viewer.Admin, reviewed(f, d), max(len(c.SharingRules)-1, 0), c.Site.ReportOnly
	p.Diff, p.Check, p.Nodes = compareTexts(f.Text(), d.Text), c.checkDraft(r.Context(), f, d, spellingTime), c.nodes(r.Context(), f.Shortname)
	p.Viewer, p.Unwritable, p.Shortnames = r.viewer.Name, whyUnwritable(r, f), c.shortnameUse(f)
	p.Expected = d.Rules.Rules(f.Shortname).Expectations()
	kept := map[webaccess.Expectation]bool{}
	for _, e := range p.Expected {
		kept[withoutPlace(e)] = true
	}
	p.NotExpected = slices.DeleteFunc(f.Present().Rules(f.Shortname).Expectations(), func(e webaccess.Expectation) bool { return kept[withoutPlace(e)] })
	if p.Effects, err = c.effectsOf(r.Context(), f, d, searchTime); err != nil {
		return err
	}
	return proposalPage.showWithStatus(r, status, p)
}

func withoutPlace(e webaccess.Expectation) webaccess.Expectation {
	e.File, e.Line = "", 0
	return e
}

func (c *Console) reviewEdit(r *request, f *ruleedit.File) error {
	return c.withSoundEdit(r, f, func(p *proposal) error { return c.showProposal(r, http.StatusOK, p) })
}

func (c *Console) saveEdit(r *request, f *ruleedit.File) error {
	return c.withSoundEdit(r, f, func(p *proposal) error {
		err := c.saveProposal(r, p)
		if errors.Is(err, ruleedit.ErrChanged) {
			return c.showEditor(r, http.StatusConflict, ruleedit.Open(c.Rules, f.Location), postedEditor(r, f))
		}
		return err
	})
}

// withSoundEdit sends the viewer back to the editor if the text has faults, or the file has changed.
func (c *Console) withSoundEdit(r *request, f *ruleedit.File, next func(*proposal) error) error {
	e := postedEditor(r, f)
	d := c.draft(f, e.Code.Text)
	if e.Refused = len(d.Faults) > 0; e.Refused {
		e.Code.Line = d.Faults[0].Line
	}
	if e.Refused || e.Base != f.Version {
		return c.showEditor(r, http.StatusUnprocessableEntity, f, e)
	}
	return next(&proposal{File: f, Draft: d})
}

func (c *Console) proposeRollback(r *request, f *ruleedit.File) (*proposal, error) {
	src, err := c.versionBytes(r.Context(), f.Path, r.FormValue("version"))
	if err != nil {
		return nil, err
	}
	return &proposal{File: f, Draft: c.heldToOtherSites(f, f.DraftOf(src)), Rollback: true}, nil
}

func (c *Console) reviewRollback(r *request, f *ruleedit.File) error {
	p, err := c.proposeRollback(r, f)
	if err != nil {
		return err
	}
	return c.showProposal(r, http.StatusOK, p)
}

func (c *Console) rollBack(r *request, f *ruleedit.File) error {
	p, err := c.proposeRollback(r, f)
	if err != nil {
		return err
	}
	if len(p.Draft.Faults) > 0 {
		return c.showProposal(r, http.StatusUnprocessableEntity, p)
	}
	if err = c.saveProposal(r, p); errors.Is(err, ruleedit.ErrChanged) {
		p.File, p.Outdated = ruleedit.Open(c.Rules, f.Location), true
		return c.showProposal(r, http.StatusConflict, p)
	}
	return err
}

// saveProposal answers the request, unless it fails with [ruleedit.ErrChanged].
func (c *Console) saveProposal(r *request, p *proposal) error {
	f, d := p.File, p.Draft
	if p.Outdated = r.PostFormValue("reviewed") != reviewed(f, d); p.Outdated {
		return c.showProposal(r, http.StatusConflict, p)
	}
	if d.Version != f.Version {
		switch err := c.writeProposal(r, p); {
		case errors.Is(err, ruleedit.ErrChanged):
			return err
		case err != nil:
			p.Unwritten, p.StoreAway = fileCause(err), errors.Is(err, errAuthorNotNoted)
			return c.showProposal(r, http.StatusServiceUnavailable, p)
		}
	}
	c.awaitInForce(r.Context(), f, d.Version)
	http.Redirect(r.w, r.Request, link("/rules", "file", f.Path, "saved", d.Version), http.StatusSeeOther)
	return nil
}

var errAuthorNotNoted = errors.New("the history could not note who saves")

// saveWithAuthor saves nothing unless the history has noted who does.
func (c *Console) saveWithAuthor(ctx context.Context, f *ruleedit.File, d *ruleedit.Draft) error {
	versions := c.history()
	var noted []string // paths
	err := f.Save(d, func() error {
		for _, at := range append([]rulefile.Location{f.Location}, f.Linked...) {
			if versions == nil || c.fileInForce(at.Path, d.Version) != nil {
				continue // a return to the version that is in force makes no entry in the history
			}
			noted = append(noted, at.Path) // a store that fails may have taken it all the same
			if err := versions.NoteAuthor(ctx, at.Path, d.Version, audit.By(ctx)); err != nil {
				return errors.Join(errAuthorNotNoted, err)
			}
		}
		return nil
	})
	if err == nil {
		return nil
	}
	isInPlace := !errors.Is(err, ruleedit.ErrChanged) && ruleedit.Open(c.Rules, f.Location).Version == d.Version
	if isInPlace {
		c.Warn(err) // only its folder could not be synced
		return nil
	}
	for _, path := range noted {
		_ = versions.ForgetAuthor(ctx, path, d.Version) // or else the name expires
	}
	return err
}

func (c *Console) writeProposal(r *request, p *proposal) error {
	f, d := p.File, p.Draft
	ctx := context.WithoutCancel(r.Context()) // a save is made whole, or undone, also if the browser leaves
	if err := c.saveWithAuthor(ctx, f, d); err != nil {
		return err
	}
	entry := audit.Entry{Event: audit.RulesSave, Verdict: audit.Allowed, By: audit.By(ctx), RuleFile: f.Path, RulesVersion: d.Version}
	entry.Detail = f.Path + ", version " + d.Version
	if f.Version != ruleedit.Missing {
		entry.Detail += " in place of " + f.Version
	}
	for _, at := range f.Linked {
		entry.Detail += ", which is also " + at.Path
	}
	if p.Rollback {
		entry.Event = audit.RulesRollback
	}
	c.Audit(&entry)
	return nil
}

// awaitInForce gives the watcher of the files its two seconds, so that the next page can mostly say "in force".
func (c *Console) awaitInForce(ctx context.Context, f *ruleedit.File, version string) {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	for ctx.Err() == nil && c.fileInForce(f.Path, version) == nil {
		time.Sleep(50 * time.Millisecond)
	}
}

// downloadDraft sends a draft in the file's own encoding, for the viewer to put in its place.
func (c *Console) downloadDraft(r *request, f *ruleedit.File) error {
	send := func(p *proposal) error {
		r.w.Header().Set("Content-Type", "application/octet-stream")
		r.w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": filepath.Base(f.Path)}))
		_, _ = r.w.Write(p.Draft.Bytes) // a browser that has left needs no file
		return nil
	}
	if !r.PostForm.Has("version") {
		return c.withSoundEdit(r, f, send)
	}
	p, err := c.proposeRollback(r, f)
	if err != nil {
		return err
	}
	return send(p)
}
