package command

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/spelling"
	"example.com/postern/internal/terminal"
)

var (
	errNoLog      = errors.New("--log is missing; name the audit log, which is the file in the Caddyfile's `log audit` block")
	errNoRequests = errors.New("the log holds no decision on a container; is it the log of postern.audit, in JSON?")
	errNoEntries  = errors.New("the log holds no entry; is it the log of postern.audit, in JSON?")
)

// logs are the audit logs that a command reads.
type logs struct {
	paths  []string
	sites  siteFilter
	reader audit.Reader
	coverage

	since, until string
	wanted       audit.Period
	whole        coverage // of the wanted sites, at any time
	untimed      int
}

// A coverage says how much the logs can tell.
type coverage struct {
	Files      []string  `json:"files"`
	Sites      []string  `json:"sites"`
	From       time.Time `json:"from,omitzero"`
	Until      time.Time `json:"until,omitzero"`
	Requests   int       `json:"requests"`
	Format1    int       `json:"format_1_requests"`
	Incomplete int       `json:"incomplete_requests"`
	Skipped    int       `json:"skipped_lines"`

	lines int
}

func (l *logs) define(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&l.paths, "log", nil,
		"the audit log's `PATH`: a file with its rolled files, a folder, a pattern in quotes, or - for standard input; may be repeated")
	cmd.Flags().StringArrayVar(&l.sites.wanted, "site", nil, "read only the requests to this `HOST`, of a log that several sites share; may be repeated")
	cmd.Flags().StringVar(&l.since, "since", "", "read only from this `TIME` on: one back from now, such as 7d or 12h, or a date, such as 2030-01-31")
	cmd.Flags().StringVar(&l.until, "until", "", "read only up to this `TIME`; a date includes that day")
}

func (l *logs) parsePeriod(c *call) (err error) {
	now := time.Now()
	if c.cmd.Flags().Changed("since") {
		if l.wanted.Since, _, err = audit.ParseTime(l.since, now); err != nil {
			return fmt.Errorf("--since %q: %w", l.since, err)
		}
	}
	if c.cmd.Flags().Changed("until") {
		if _, l.wanted.Until, err = audit.ParseTime(l.until, now); err != nil {
			return fmt.Errorf("--until %q: %w", l.until, err)
		}
		if !l.wanted.Since.Before(l.wanted.Until) {
			return fmt.Errorf("--until %s is not later than --since %s", l.until, l.since)
		}
	}
	return nil
}

// checkPeriod says where the logs fall short of the period that was asked for.
func (l *logs) checkPeriod(c *call) error {
	if l.wanted == (audit.Period{}) {
		return nil
	}
	if l.Requests == 0 && !l.reader.AllEvents {
		return fmt.Errorf("the log holds no decision on a container in that period. %s", l.period())
	}
	if !l.wanted.Since.IsZero() && l.wanted.Since.Before(l.whole.From) {
		c.log.Line(terminal.Yellow, "note: the log begins at %s, and cannot tell what happened before.", clockTime(l.whole.From))
	}
	if l.untimed > 0 {
		c.log.Line(terminal.Yellow, "note: took in %s without a time that can be read.", spelling.Count(l.untimed, "line"))
	}
	return nil
}

// read calls visit for each request that reached the rules or, if the reader takes all events, for
// each entry. Logs without one are an error: a guard must not pass for want of evidence.
func (l *logs) read(c *call, visit func(*audit.Request)) error {
	if err := cmp.Or(l.parsePeriod(c), l.findFiles()); err != nil {
		return err
	}
	l.sites.normalize()
	for i, path := range l.Files {
		if err := l.readOne(c, path, fmt.Sprintf(" (%d of %d)", i+1, len(l.Files)), visit); err != nil {
			return err
		}
	}
	switch {
	case len(l.sites.seen) > 0:
	case !l.reader.AllEvents:
		return errNoRequests
	case l.whole.lines == 0:
		return errNoEntries
	}
	l.Sites = l.sites.read()
	if len(l.sites.wanted) == 0 && len(l.Sites) > 1 && !l.reader.AllEvents {
		c.log.Line(terminal.Yellow, "note: the log holds requests to several sites (%s). If they have different rules, choose with --site.", firstFew(l.Sites))
	}
	if err := l.sites.checkFound(); err != nil {
		return err
	}
	return l.checkPeriod(c)
}

// findFiles takes each file once, however many of the paths lead to it.
func (l *logs) findFiles() error {
	var found []os.FileInfo
	for _, path := range l.paths {
		if path == "-" {
			l.Files = append(l.Files, path)
			continue
		}
		files, err := audit.Files(path)
		if err != nil {
			return err
		}
		for _, file := range files {
			info, err := os.Stat(file)
			if err != nil {
				return err
			}
			if !slices.ContainsFunc(found, func(other os.FileInfo) bool { return os.SameFile(info, other) }) {
				found, l.Files = append(found, info), append(l.Files, file)
			}
		}
	}
	return nil
}

func (v *coverage) add(request *audit.Request) {
	v.lines++
	if request.Event == audit.Decision {
		v.Requests++
	}
	if request.Event == audit.Decision && request.Format == 1 {
		v.Format1++
	}
	if request.Incomplete {
		v.Incomplete++
	}
	if at := request.Time; !at.IsZero() {
		if v.From.IsZero() || at.Before(v.From) {
			v.From = at
		}
		if at.After(v.Until) {
			v.Until = at
		}
	}
}

// period says what was read, in a sentence.
func (l *logs) period() string {
	files, v := spelling.Count(len(l.Files), "file"), &l.coverage
	if v.lines == 0 {
		v = &l.whole
	}
	if v.From.IsZero() {
		return fmt.Sprintf("The log has no times that can be read (%s).", files)
	}
	subject := "The log"
	if v.lines < l.whole.lines {
		subject = "The part of the log that was read"
	}
	return fmt.Sprintf("%s covers %s to %s (%s).", subject, spelling.Minute(v.From), v.Until.Local().Format(spelling.MinuteLayout+" MST"), files)
}

// printGaps says what the logs cannot tell.
func (v *coverage) printGaps(out *terminal.Screen) {
	if v.Format1 > 0 {
		out.Line(terminal.Yellow, "note: an earlier version of Postern logged %s, with only their containers and plainly named fields. "+
			"For those, the log cannot tell what would happen to services, arguments, specifications, links, titles, records of other containers in a reply, "+
			"or requests and replies that cannot be filtered. Record again to be sure.", spelling.Count(v.Format1, "request"))
	}
	if v.Incomplete > 0 {
		out.Line(terminal.Yellow, "note: the log lacks some names of %s: there were too many, or they may have been part of a value. "+
			"It cannot tell what a rule for those names would do.", spelling.Count(v.Incomplete, "request"))
	}
}

func (l *logs) readOne(c *call, path, position string, visit func(*audit.Request)) error {
	in, err := c.open(path)
	if err != nil {
		return err
	}
	defer in.Close()
	decided, progress := false, c.log.Progress()
	summary, err := l.reader.Read(progress.Reader(in.name+position, in, in.size), func(request *audit.Request) {
		if request.Empty() && !l.reader.AllEvents {
			return
		}
		decided = true
		if concernsAll := request.Site == "" && request.Event != audit.Decision; !concernsAll && !l.sites.takes(request.Site) {
			return
		}
		if l.whole.add(request); !l.wanted.Holds(request.Time) {
			return
		}
		if request.Time.IsZero() {
			l.untimed++
		}
		l.add(request)
		visit(request)
	})
	progress.End()
	if err != nil {
		return fmt.Errorf("cannot read %s to its end: %w", in.name, err)
	}
	for _, s := range []struct {
		audit.Skipped
		why string
	}{
		{summary.Foreign, "not of the audit log"},
		{summary.Damaged, "cut short or damaged"},
		{summary.TooLong, fmt.Sprintf("over %d MiB", audit.MaxLine>>20)},
	} {
		if l.Skipped += s.Lines; s.Lines > 0 {
			c.log.Line(terminal.Yellow, "%s: skipped %s, %s (first: line %d)", in.name, spelling.Count(s.Lines, "line"), s.why, s.First)
		}
	}
	if !decided && len(l.Files) > 1 {
		c.log.Line(terminal.Yellow, "%s: no decision on a container", in.name)
	}
	return nil
}
