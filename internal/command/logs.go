package command

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/terminal"
)

var (
	errNoLog      = errors.New("--log is missing")
	errNoRequests = errors.New("the log holds no decision on a container; is it the log of postern.audit, in JSON?")
)

// logs are the audit logs that a command reads.
type logs struct {
	paths             []string
	reader            audit.Reader
	requests, skipped int
}

func (l *logs) define(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&l.paths, "log", nil, "the audit log's `FILE`, plain or compressed, or - for standard input; may be repeated")
}

// read calls visit for each request that reached the rules. Logs without one are an error:
// a guard must not pass for want of evidence.
func (l *logs) read(c *call, visit func(*audit.Request)) error {
	for _, path := range l.paths {
		if err := l.readOne(c, path, visit); err != nil {
			return err
		}
	}
	if l.requests == 0 {
		return errNoRequests
	}
	return nil
}

func (l *logs) readOne(c *call, path string, visit func(*audit.Request)) error {
	in, err := c.open(path)
	if err != nil {
		return err
	}
	defer in.Close()
	earlier, progress := l.requests, c.log.Progress()
	summary, err := l.reader.Read(progress.Reader(in.name, in, in.size), func(request *audit.Request) {
		if len(request.Operations) > 0 {
			l.requests++
			visit(request)
		}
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
		if l.skipped += s.Lines; s.Lines > 0 {
			c.log.Line(terminal.Yellow, "%s: skipped %s, %s (first: line %d)", in.name, counted(s.Lines, "line"), s.why, s.First)
		}
	}
	if l.requests == earlier && len(l.paths) > 1 {
		c.log.Line(terminal.Yellow, "%s: no decision on a container", in.name)
	}
	return nil
}
