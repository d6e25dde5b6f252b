package command

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/review"
	"example.com/postern/internal/terminal"
	"example.com/postern/webaccess"
)

type explain struct {
	config     configFile
	gateway    *gateway
	user, site string
	groups     []string
	scope      string
	shortname  string
	asJSON     bool
}

// An explanation is a verdict as --json prints it.
type explanation struct {
	Allowed   bool           `json:"allowed"`
	Access    string         `json:"access,omitempty"`    // of a field
	OwnRecord bool           `json:"own_record,omitzero"` // the access is only to the user's own record
	Reason    refusal.Reason `json:"reason,omitempty"`
	List      string         `json:"list,omitempty"`
	Pattern   string         `json:"pattern,omitempty"`
	Via       string         `json:"via,omitempty"`
	Group     string         `json:"group,omitempty"`
	Scope     string         `json:"scope,omitempty"`
	File      string         `json:"file,omitempty"`
	Line      int            `json:"line,omitzero"`
}

func defineExplain(parent *cobra.Command, host Host) {
	e := explain{config: configFile{host: host}}
	cmd := host.define(parent, &cobra.Command{
		Use:   "explain PATH LIST NAME",
		Short: "Says whether the gateway allows a name, and which line decides",
		Long: `Judges NAME as the gateway does, and prints the verdict, the reason code, and the pattern,
list, file and line that decide. A field, a write or an action is denied too if its
container is closed.

LIST is specification, filter, data or write for a namespace:container; field or action
for a namespace:container/pane.name; and service for a name such as filedrop. A read-only
field counts as allowed, and a masked one as denied. A field that users get of their own
record from /environment counts as allowed.

Exits 0 if the name is allowed, 1 if it is denied, and 2 if it could not be judged.`,
		Example: `  postern rules explain webaccess.ini data maconomy:payroll
  postern rules explain webaccess.ini field maconomy:employees/card.basicsalary --group hr
  postern rules explain webaccess.ini data maconomy:payroll --user alice --config Caddyfile
  postern rules explain webaccess.ini filter maconomy:jobs --scope jobs-reader`,
	}, e.run)
	e.gateway = newGateway(cmd, host)
	cmd.Flags().StringVar(&e.user, "user", "", "judge for the user with this `NAME`, whose groups are in --config, or for key:NAME")
	cmd.Flags().StringVar(&e.config.path, "config", "", "the gateway's Caddyfile or JSON `FILE`")
	cmd.Flags().StringVar(&e.site, "site", "", "where the sites in --config differ on the user, take the one with this `HOST`")
	cmd.Flags().StringArrayVar(&e.groups, "group", nil, "judge for a member of this `GROUP`; may be repeated")
	cmd.Flags().StringVar(&e.scope, "scope", "", "judge for a key with this `SCOPE`")
	cmd.Flags().StringVar(&e.shortname, "shortname", "", "in a CustomizationDir, use the file of this `SHORTNAME`")
	jsonFlag(cmd, &e.asJSON)
}

func (e *explain) run(c *call) int {
	path, name := c.args[0], c.args[2]
	list, err := webaccess.ParseList(c.args[1])
	if err != nil {
		return c.misused("%v", err)
	}
	if err := review.CheckName(list, name); err != nil {
		return c.misused("%v", err)
	}
	for _, name := range []string{"scope", "user", "config", "site"} {
		if flag := c.cmd.Flag(name); flag.Changed && strings.TrimSpace(flag.Value.String()) == "" {
			return c.misused("--%s is empty", name)
		}
	}
	if e.config.path == "" && e.user+e.site != "" {
		return c.misused("--user and --site need --config, since the groups' members are in the Caddyfile")
	}
	source, err := webaccess.Open(path)
	if err != nil {
		return c.unusable(err)
	}
	if e.shortname == "" && source.Rules("") == nil {
		return c.misused("%s has no common file; choose one with --shortname: %s", path, strings.Join(source.Shortnames(), ", "))
	}
	e.noteSlips(c, source)
	if note := review.UnknownService(list, name, nil); note != "" {
		c.log.Line(terminal.Yellow, "note: %s", note)
	}
	if e.config.path != "" {
		if turnedAway, err := e.consultConfig(c, source); err != nil {
			return c.unusable(err)
		} else if turnedAway != nil {
			e.printTurnedAway(c, turnedAway)
			return exitNo
		}
	}
	answer := review.Ask(source.Rules(e.shortname).ForScope(e.groups, e.scope), list, name)
	if answer.Note != "" {
		c.log.Line(terminal.Yellow, "note: %s", answer.Note)
	}
	shown := explanation{Allowed: answer.Allowed(), OwnRecord: answer.OwnRecord}
	if list == webaccess.Field {
		shown.Access = answer.Access.String()
	}
	if e.print(c, shown, answer.Ruling); !shown.Allowed {
		return exitNo
	}
	return exitOK
}

// noteSlips points out a question that is likely not the one that was meant.
func (e *explain) noteSlips(c *call, source *webaccess.Source) {
	note := func(format string, args ...any) { c.log.Line(terminal.Yellow, "note: "+format, args...) }
	if own := source.Shortnames(); e.shortname == "" && len(own) > 0 {
		note("this is the common file's answer; --shortname chooses another: %s", strings.Join(own, ", "))
	}
	for _, fault := range review.Faults(source.Rules(e.shortname)) {
		note("the gateway would not load these rules: %s", fault)
	}
	sections := source.Rules(e.shortname).Groups()
	for _, group := range e.groups {
		if !slices.ContainsFunc(sections, func(section string) bool { return policy.Fold(section) == policy.Fold(group) }) {
			note("the rules have no [group %s]", group)
		}
	}
}

func (e *explain) print(c *call, shown explanation, r policy.Ruling) {
	switch {
	case e.asJSON:
		shown.List, shown.Pattern, shown.Via, shown.Group, shown.Scope, shown.File, shown.Line = r.Key, r.Pattern, r.Via, r.Group, r.Scope, r.File, r.Line
		if !shown.Allowed {
			shown.Reason = r.Reason()
		}
		terminal.JSON(c.out, shown)
	case shown.OwnRecord && shown.Allowed:
		c.out.Line(terminal.Yellow, "allowed: for the user's own record, by /environment. To stop that, hide the field with field.exclude.")
		c.out.Line(terminal.Plain, "Other records are %s", r.Verdict)
	case r.Allowed:
		c.out.Line(terminal.Green, "%s", r.Verdict)
	case shown.Allowed:
		c.out.Line(terminal.Yellow, "%s", r.Verdict)
		c.out.Line(terminal.Plain, "It is shown, and can be searched. A change gets the reason %s.", r.Reason())
	default:
		c.out.Line(terminal.Red, "%s", r.Verdict)
		c.out.Line(terminal.Plain, "reason: %s", r.Reason())
		if shown.OwnRecord {
			c.out.Line(terminal.Plain, "Users get its mask for their own record, by /environment.")
		}
	}
}
