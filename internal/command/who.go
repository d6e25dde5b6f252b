package command

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"example.com/postern/authn"
	"example.com/postern/internal/admin"
	"example.com/postern/internal/apikey"
	"example.com/postern/internal/audience"
	"example.com/postern/internal/review"
	"example.com/postern/internal/terminal"
	"example.com/postern/webaccess"
)

type whoCan struct {
	config    configFile
	gateway   *gateway
	shortname string
	asJSON    bool
}

// A siteAudience is the answer for one site and one of its rule files.
type siteAudience struct {
	Site      string           `json:"site,omitempty"`
	Shortname string           `json:"shortname,omitempty"`
	Who       []audience.Grant `json:"who"`
	Unknown   []string         `json:"unknown"`
}

func defineWho(parent *cobra.Command, host Host) {
	w := whoCan{config: configFile{host: host}}
	cmd := host.define(parent, &cobra.Command{
		Use:   "who PATH LIST NAME",
		Short: "Says who can reach a container, a field or an action",
		Long: `Lists the users, groups and keys that the gateway would let reach NAME, and says what it
cannot know. LIST and NAME are as for "rules explain". The groups come from --config, and
the keys from the running gateway. "postern audit" says who did reach it.

Exits 0, or 2 if it could not tell.`,
		Example: "  postern rules who webaccess.ini field maconomy:employees/card.basicsalary --config Caddyfile",
	}, w.run)
	w.gateway = newGateway(cmd, host)
	cmd.Flags().StringVar(&w.config.path, "config", "", "the gateway's Caddyfile or JSON `FILE`")
	cmd.Flags().StringVar(&w.shortname, "shortname", "", "in a CustomizationDir, use only the file of this `SHORTNAME`")
	jsonFlag(cmd, &w.asJSON)
}

func (w *whoCan) run(c *call) int {
	list, err := webaccess.ParseList(c.args[1])
	if err == nil {
		err = review.CheckName(list, c.args[2])
	}
	if err != nil {
		return c.misused("%v", err)
	}
	if w.config.path == "" {
		return c.misused("--config is missing; the groups' members are in the Caddyfile")
	}
	sites, err := w.config.sites(c)
	if err != nil {
		return c.unusable(err)
	}
	source, err := review.Open(c.args[0], sites...)
	if err != nil {
		return c.unusable(err)
	}
	var stored storedCallers
	var unreached error
	if slices.ContainsFunc(sites, func(site review.Site) bool { return !site.Passthrough }) {
		stored, unreached = askForCallers(w.gateway, w.config)
	}
	if note := review.UnknownService(list, c.args[2], sites); note != "" {
		c.log.Line(terminal.Yellow, "note: %s", note)
	}
	question := audience.Question{List: list, Name: c.args[2]}
	var answers []siteAudience
	for _, site := range sites {
		unknown := audience.Unknowns(site)
		if unreached != nil && !site.Passthrough {
			unknown = append(unknown, fmt.Sprintf("The keys are not known, so some may be missing here, nor is it known who is disabled: %v", unreached))
		}
		for _, shortname := range w.shortnames(source) {
			grants := question.Who(source, shortname, site, audience.KeysAt(site, source, stored.keys, time.Now()))
			audience.MarkDisabled(grants, site, stored.disabled)
			answers = append(answers, siteAudience{site.Name, shortname, grants, unknown})
		}
	}
	if w.asJSON {
		terminal.JSON(c.out, answers)
		return exitOK
	}
	for i, answer := range answers {
		if i > 0 {
			c.out.Line(terminal.Plain, "")
		}
		answer.print(c.out, w.shortname == "" && len(source.Shortnames()) > 0)
	}
	return exitOK
}

// storedCallers are what the store, and not the configuration, tells of who may call.
type storedCallers struct {
	keys     []apikey.Listing
	disabled []string
}

// askForCallers asks the gateway at --address, or else the one of the configuration.
func askForCallers(g *gateway, config configFile) (stored storedCallers, err error) {
	if g.address == "" {
		if g.address, err = config.host.AdminAddress(config.path); err != nil {
			return stored, err
		}
	}
	if stored.keys, err = ask[[]apikey.Listing](g, http.MethodGet, admin.KeysPath, nil); err != nil {
		return stored, err
	}
	users, err := ask[[]authn.User](g, http.MethodGet, admin.UsersPath, nil)
	for _, user := range users {
		if user.Disabled {
			stored.disabled = append(stored.disabled, user.Name)
		}
	}
	return stored, err
}

// shortnames returns those to answer for. The last, "", stands for all without a file of their own.
func (w *whoCan) shortnames(source *webaccess.Source) []string {
	if w.shortname != "" {
		return []string{w.shortname}
	}
	return append(source.Shortnames(), "")
}

func (a *siteAudience) print(out *terminal.Screen, severalFiles bool) {
	if a.Site != "" {
		out.Line(terminal.Bold, "At the site %s:", a.Site)
	}
	if severalFiles && a.Shortname == "" {
		out.Line(terminal.Bold, "For any other shortname:")
	} else if severalFiles {
		out.Line(terminal.Bold, "For the shortname %s:", a.Shortname)
	}
	rows := make([]terminal.Row, len(a.Who))
	for i, grant := range a.Who {
		name, rule := grant.Name, ""
		switch grant.Kind {
		case audience.Others:
			name = "everybody in no group"
		case audience.Group:
			name = "members of " + name
		}
		if grant.Disabled {
			name += " (disabled)"
		}
		if grant.Line != 0 {
			rule = fmt.Sprintf("%s:%d", grant.File, grant.Line)
		}
		rows[i].Cells = []string{name, string(grant.Access), strings.Join(grant.Groups, ", "), grant.Scope, cmp.Or(rule, "none limits it")}
	}
	if len(rows) > 0 {
		out.Table([]string{"WHO", "ACCESS", "GROUPS", "SCOPE", "RULE"}, rows)
	} else {
		out.Line(terminal.Plain, "The rules allow it to none of the known users, groups and keys.")
	}
	for _, unknown := range a.Unknown {
		out.Line(terminal.Yellow, "note: %s", unknown)
	}
}
