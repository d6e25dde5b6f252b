package command

import (
	"cmp"
	"slices"

	"example.com/postern/internal/apikey"
	"example.com/postern/internal/backup"
	"example.com/postern/internal/spelling"
	"example.com/postern/internal/terminal"
)

func (s *storeCommands) importFile(c *call) int {
	file, _, code := readExport(c)
	var report backup.Report
	if code == exitOK {
		var err error
		if report, err = s.send(file, s.options); declined(err) {
			c.report(err)
			code = exitNo
		} else if err != nil {
			return c.unusable(err)
		}
	}
	if code != exitOK {
		c.log.Line(terminal.Plain, "Nothing was imported.")
		return code
	}

	list := func(colour terminal.Colour, format string, items []backup.Item) {
		slices.SortFunc(items, func(a, b backup.Item) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Table, b.Table)) })
		for _, item := range items {
			c.out.Line(colour, format, item.Table, item.Name)
		}
	}
	list(terminal.Plain, "added %s %s", report.Added)
	list(terminal.Plain, "replaced %s %s", report.Replaced)
	list(terminal.Yellow, "left %s %s, which differs in the store; --replace takes the file's", report.Left)
	list(terminal.Yellow, "left %s %s, which has been revoked or rotated since the export", report.Revoked)
	list(terminal.Red, "left %s %s, which the file has as revoked or rotated; the store's is not ended until you give --replace", report.StillGood)
	left := len(report.Left) + len(report.Revoked) + len(report.StillGood)
	c.out.Line(terminal.Plain, "Added %d, replaced %d, left %d, unchanged %d.", len(report.Added), len(report.Replaced), left, report.Unchanged)
	if report.RuleVersions > 0 {
		c.out.Line(terminal.Plain, "The history of the rules gained %s.", spelling.Count(report.RuleVersions, "version"))
	}
	if slices.ContainsFunc(report.Added, func(item backup.Item) bool { return item.Table == apikey.Table }) {
		c.log.Line(terminal.Yellow, "warning: an added key that was revoked or rotated after the export works again; look through `postern keys list`")
	}
	if s.options.DryRun {
		c.out.Line(terminal.Plain, "This was a dry run: nothing was changed.")
	}
	return exitOK
}
