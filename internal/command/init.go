package command

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"time"

	"github.com/spf13/cobra"

	"example.com/postern/internal/survey"
	"example.com/postern/internal/terminal"
)

type initialize struct {
	backend      backendFlags
	host, output string
}

// Init defines `postern init`.
func Init(cmd *cobra.Command, host Host) {
	var i initialize
	cmd.Use = "init --backend URL --user NAME --host HOST [--output DIR]"
	cmd.Long = `Signs in to a Maconomy server once, reads, and signs out. It reports whether the
gateway's assumptions hold there, and writes a Caddyfile and a first webaccess.ini that fit.

The password is read from the terminal or from standard input. Nothing is changed on the
server, and no file is overwritten. The report holds no record's values, so it can be shared.

Exits 0 if the files were written, 1 if they were but the report has a problem, and 2 if
nothing was written.`
	cmd.Example = `  postern init --backend http://maconomy.internal:8080 --user alice --host erp.example.com
  postern init --backend https://maconomy.internal --ca company-ca.pem --shortname demo \
      --user alice --host erp.example.com --output /etc/postern`
	cmd.DisableFlagsInUseLine = true
	i.backend.define(cmd)
	cmd.Flag("backend").Usage = "the Maconomy server's own `URL`"
	cmd.Flags().StringVar(&i.host, "host", "", "the `HOST` name by which clients will reach the gateway, with a port if it is not 443")
	cmd.Flags().StringVar(&i.output, "output", ".", "write the files to this `DIR`")
	host.refuseBadFlags(cmd)
	cmd.RunE = host.run(i.run)
}

func (i *initialize) run(c *call) int {
	if len(c.args) > 0 {
		return c.misused("init takes no arguments; it asks for the password, or reads it from standard input")
	}
	if i.backend.url == "" || i.backend.user == "" || i.host == "" {
		return c.misused("--backend, --user and --host are all needed")
	}
	target, err := i.backend.open()
	if err != nil {
		return c.misused("%v", err)
	}
	site, err := survey.NewSite(i.host, i.output, target.address, target.ca)
	if err != nil {
		return c.misused("%v", err)
	}
	if err := site.CheckRoom(); err != nil {
		return c.unusable(err)
	}
	report := &surveyReport{call: c, progress: c.log.Progress()}
	err = i.survey(report, target, survey.New(target.server, target.address, site, report))
	if report.progress.End(); err != nil {
		return c.unusable(err)
	}
	printNextSteps(c.out, site)
	if report.hasProblem {
		return exitNo
	}
	return exitOK
}

func (i *initialize) survey(c *surveyReport, target backendTarget, s *survey.Survey) error {
	if err := s.Discover(c.cmd.Context()); err != nil {
		return err
	}
	password, err := c.backendPassword(target.server)
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(c.cmd.Context(), os.Interrupt) // so that Ctrl-C still logs out
	defer stop()
	switch err := s.Inspect(ctx, i.backend.user, password); {
	case errors.Is(ctx.Err(), context.Canceled):
		return errors.New("interrupted; nothing was written")
	case err != nil:
		return err
	}
	return s.Write()
}

func printNextSteps(out *terminal.Screen, site survey.Site) {
	out.Line(terminal.Plain, "")
	for _, name := range site.Files() {
		out.Line(terminal.Plain, "Wrote %s", site.Path(name))
	}
	out.Line(terminal.Plain, "Read the files. The rules only report, and hide nothing, until you take report_only out of the Caddyfile.")
	if site.Packaged {
		out.Line(terminal.Plain, "%s is a link to %s, which the service may save. It cannot change the Caddyfile.", survey.RulesFile, survey.SavedRules)
		out.Line(terminal.Plain, "To start the gateway: systemctl enable --now postern")
	} else {
		out.Line(terminal.Plain, `To start the gateway: postern run --config "%s"`, site.Path(survey.Caddyfile))
	}
}

// A surveyReport prints findings as they come, and progress between them.
type surveyReport struct {
	*call
	progress   *terminal.Progress
	logged     time.Time
	hasProblem bool
}

// logProgressEvery is how often progress gets a line where there is no terminal to redraw one.
const logProgressEvery = 5 * time.Second

func (r *surveyReport) Working(activity string) {
	r.progress.Show("%s", activity)
	if !r.log.IsTerminal() && time.Since(r.logged) >= logProgressEvery {
		r.logged = time.Now()
		r.log.Line(terminal.Plain, "%s ...", activity)
	}
}

func (r *surveyReport) Found(f survey.Finding) {
	r.progress.End()
	r.progress, r.logged = r.log.Progress(), time.Time{}
	r.hasProblem = r.hasProblem || f.Level == survey.Problem
	colour := map[survey.Level]terminal.Colour{survey.Note: terminal.Yellow, survey.Problem: terminal.Red}[f.Level]
	r.out.Line(colour, "%-8s %-20s %s", f.Level, f.Topic, f.Text)
}
