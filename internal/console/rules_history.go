package console

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"example.com/postern/internal/admin"
	"example.com/postern/internal/history"
	"example.com/postern/internal/rulefile"
	"example.com/postern/internal/textdiff"
	"example.com/postern/webaccess"
)

var errNoVersion = problem{http.StatusNotFound, "That version of the rules is not kept", "The history has the last 100 versions. Open Rules, and then History, to see this site's."}

// history returns nil if the gateway keeps none.
func (c *Console) history() *history.History {
	if c.History == nil {
		return nil
	}
	return c.History()
}

// versions returns the history of this site's files, the newest first.
func (c *Console) versions(ctx context.Context) ([]admin.RuleVersion, error) {
	locations := c.Rules.Layout().Locations()
	if len(locations) == 0 {
		return nil, errNoRuleFile
	}
	kept := c.history()
	if kept == nil {
		return nil, nil
	}
	versions, err := admin.RulesAPI{History: kept, InForce: c.Rules.Files()}.Versions(ctx)
	return slices.DeleteFunc(versions, func(v admin.RuleVersion) bool {
		return !slices.ContainsFunc(locations, func(at rulefile.Location) bool { return at.Path == v.File })
	}), err
}

// fileInForce returns nil unless that version of the file is.
func (c *Console) fileInForce(path, version string) *webaccess.File {
	for _, file := range c.Rules.Files() {
		if file.Path == path && file.Version == version {
			return file
		}
	}
	return nil
}

// versionBytes returns a version that a file of this site has had.
func (c *Console) versionBytes(ctx context.Context, path, version string) ([]byte, error) {
	if file := c.fileInForce(path, version); file != nil {
		return []byte(file.Text), nil
	}
	versions, err := c.versions(ctx)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(versions, func(v admin.RuleVersion) bool { return v.File == path && v.Version == version }) {
		return nil, errNoVersion
	}
	src, err := c.history().Text(ctx, version)
	if errors.Is(err, history.ErrUnknownVersion) {
		return nil, errNoVersion
	}
	return src, err
}

type versionList struct {
	Versions        []versionRow
	Admin, IsFolder bool
}

type versionRow struct {
	admin.RuleVersion
	Change  *textdiff.Diff // from the file's previous version; nil if that is not known
	Returns bool           // the file has had this text before
}

// versionRows compares only the newest versions of large files.
func (c *Console) versionRows(ctx context.Context, versions []admin.RuleVersion) []versionRow {
	room, kept, texts := 8<<20, c.history(), map[string]string{}
	textOf := func(v admin.RuleVersion) (text string, found bool) {
		if room -= v.Bytes; room < 0 {
			return "", false
		}
		if text, found = texts[v.Version]; found {
			return text, true
		}
		src, err := kept.TextOf(ctx, v.Entry)
		if err != nil {
			room = 0 // the version's own page tells why
			return "", false
		}
		texts[v.Version] = textOfVersion(src)
		return texts[v.Version], true
	}
	rows := make([]versionRow, len(versions))
	for i, v := range versions {
		earlier := slices.DeleteFunc(slices.Clone(versions[i+1:]), func(other admin.RuleVersion) bool { return other.File != v.File })
		rows[i] = versionRow{RuleVersion: v, Returns: slices.ContainsFunc(earlier, func(other admin.RuleVersion) bool { return other.Version == v.Version })}
		if len(earlier) == 0 {
			continue
		}
		after, hasAfter := textOf(v)
		if before, hasBefore := textOf(earlier[0]); hasBefore && hasAfter {
			rows[i].Change = new(textdiff.Compare(before, after))
		}
	}
	return rows
}

var historyPage = newPage[versionList]("rules_history.html", "rules_parts.html")

func (c *Console) showHistory(r *request) error {
	versions, err := c.versions(r.Context())
	if err != nil {
		return err
	}
	return historyPage.show(r, versionList{c.versionRows(r.Context(), versions), r.viewer.Admin, c.Rules.Layout().IsFolder})
}

// A pastVersion is one row of the history, with its text.
type pastVersion struct {
	admin.RuleVersion
	Code     ruleText
	Previous string // "" if none is kept
	Diff     shownDiff
	Admin    bool
	OnDisk   bool // the file has this text now
}

var versionPage = newPage[pastVersion]("rules_version.html", "rules_parts.html")

func (c *Console) showVersion(r *request) error {
	versions, err := c.versions(r.Context())
	if err != nil {
		return err
	}
	// A version has several rows if it has come back, or if two files have had the same text.
	file, since := r.FormValue("file"), r.FormValue("since")
	i := slices.IndexFunc(versions, func(v admin.RuleVersion) bool {
		return v.Version == r.PathValue("version") && (file == "" || v.File == file) && (since == "" || v.Since.UTC().Format("20060102150405") == since)
	})
	if i < 0 {
		return errNoVersion
	}
	shown := pastVersion{RuleVersion: versions[i], Admin: r.viewer.Admin}
	shown.InForce = c.fileInForce(shown.File, shown.Version) != nil
	onDisk, _, err := rulefile.Read(shown.File)
	shown.OnDisk = err == nil && rulefile.Version(onDisk) == shown.Version
	src, err := c.history().Text(r.Context(), shown.Version)
	if err != nil {
		return err
	}
	shown.Code = ruleText{textOfVersion(src), lineAsked(r), true}
	earlier := versions[i+1:]
	if i = slices.IndexFunc(earlier, func(v admin.RuleVersion) bool { return v.File == shown.File }); i >= 0 {
		if src, err = c.history().Text(r.Context(), earlier[i].Version); err != nil {
			return err
		}
		shown.Previous, shown.Diff = earlier[i].Version, compareTexts(textOfVersion(src), shown.Code.Text)
	}
	return versionPage.show(r, shown)
}
