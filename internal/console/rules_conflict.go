package console

import (
	"context"

	"example.com/postern/internal/ruleedit"
	"example.com/postern/internal/textdiff"
	"example.com/postern/internal/textfile"
)

// A conflict is a file that somebody has saved since the editor opened it.
type conflict struct {
	// Diff is their change. If the text that both started from is not kept, it leads from the
	// editor's text to theirs.
	Diff     shownDiff
	FromBase bool
	Merged   string // both changes; "" if they touch the same lines
}

func (c *Console) conflict(ctx context.Context, f *ruleedit.File, e *editor) *conflict {
	src, err := c.versionBytes(ctx, f.Path, e.Base)
	if err != nil {
		return &conflict{Diff: compareTexts(e.Code.Text, f.Text())}
	}
	base := textOfVersion(src)
	merged, _ := textdiff.Merge(base, f.Text(), e.Code.Text)
	return &conflict{compareTexts(base, f.Text()), true, merged}
}

// settleConflict starts the editor's text from the file on disk, if the viewer has seen that
// version and has chosen what to do.
func (c *Console) settleConflict(r *request, f *ruleedit.File, e *editor) {
	switch f.Version {
	case r.PostFormValue("overrule"):
		e.Base = f.Version
	case r.PostFormValue("merge"):
		if merged := c.conflict(r.Context(), f, e).Merged; merged != "" {
			e.Base, e.Code.Text = f.Version, merged
		}
	}
}

// textOfVersion decodes a version that has been in force, which cannot fail.
func textOfVersion(src []byte) string {
	document, err := textfile.Parse(src)
	if err != nil {
		return ""
	}
	return document.Text()
}
