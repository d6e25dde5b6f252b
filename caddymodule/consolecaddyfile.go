package caddymodule

import (
	"fmt"
	"strings"

	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	"github.com/caddyserver/caddy/v2/caddyconfig/httpcaddyfile"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

func init() {
	httpcaddyfile.RegisterHandlerDirective("postern_console", func(helper httpcaddyfile.Helper) (caddyhttp.MiddlewareHandler, error) {
		c := new(Console)
		return c, c.UnmarshalCaddyfile(helper.Dispenser)
	})
	// After `abort`, `error` and `respond`, so that those can keep networks out.
	httpcaddyfile.RegisterDirectiveOrder("postern_console", httpcaddyfile.Before, "reverse_proxy")
}

// UnmarshalCaddyfile reads a console's block. It needs admins, auditors or both.
//
//	postern_console {
//		site <host>[:<port>][/<path>]
//		admins <group>...
//		auditors <group>...
//		audit_log <path>
//		installation <shortname or document>
//	}
func (c *Console) UnmarshalCaddyfile(d *caddyfile.Dispenser) error {
	return parse(d, func(p *parser) words {
		p.lines["admins"] = d.Token() // for the fault that it is missing
		return words{
			"site": one(&c.Site), "admins": many(&c.Admins), "auditors": many(&c.Auditors),
			"audit_log": one(&c.AuditLog), "installation": one(&c.Installation),
		}
	}, c.check)
}

func (c *Console) check() error {
	if len(c.Admins) == 0 && len(c.Auditors) == 0 {
		return settingError{"admins", "the console needs `admins` or `auditors`, each with the groups that may sign in"}
	}
	for word, groups := range map[string][]string{"admins": c.Admins, "auditors": c.Auditors} {
		for _, group := range groups {
			if group == "" || strings.HasSuffix(group, ",") || strings.Contains(group, "*") {
				return settingError{word, fmt.Sprintf("%q is not the name of a group; spaces divide names, and there are no wildcards", group)}
			}
		}
	}
	if hasPlaceholder(c.Site) {
		return nil
	}
	_, err := parseAddress(c.Site)
	if err != nil {
		return settingError{"site", err.Error()}
	}
	return nil
}

var _ caddyfile.Unmarshaler = (*Console)(nil)
