package caddymodule

import (
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2/caddyconfig"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	"github.com/caddyserver/caddy/v2/caddyconfig/httpcaddyfile"

	"example.com/postern/authn"
)

func init() {
	httpcaddyfile.RegisterGlobalOption("postern", parseGlobalOption)
	httpcaddyfile.RegisterDirective("postern", parseDirective)
	// After all that edits the request or wraps the reply; before all that routes or answers.
	httpcaddyfile.RegisterDirectiveOrder("postern", httpcaddyfile.Before, "invoke")
}

// parseGlobalOption reads:
//
//	postern {
//		store <url or path>
//		secret <secret>
//		previous_secret <secret>...
//	}
func parseGlobalOption(d *caddyfile.Dispenser, existing any) (any, error) {
	if existing != nil {
		d.Next()
		return nil, d.Err("the global postern block is given twice")
	}
	app := new(App)
	err := parse(d, func(*parser) words {
		return words{"store": one(&app.Store), "secret": one(&app.Secret), "previous_secret": many(&app.PreviousSecrets)}
	}, app.check)
	return httpcaddyfile.App{Name: "postern", Value: caddyconfig.JSON(app, nil)}, err
}

// UnmarshalCaddyfile reads a site's block. Every line is optional.
//
//	postern {
//		dialect <name>
//		base_path <path>
//		company <name>
//		users backend|local|passthrough
//		rules <path> [report_only]
//		group <name> <member>...
//		account_domains <domain>...
//		allow_users <name or pattern>...
//		allow_groups <group>...
//		passwords on|off
//		session {
//			idle <time>
//			lifetime <time>
//		}
//		lockout {
//			account <guesses>
//			address <guesses>
//			duration <time>
//			exempt <cidr>...
//		}
//		limit [<group>] {
//			rate <requests>/<time>
//			concurrent <requests>
//			records <records>/<time>
//		}
//		otp required|optional {
//			enrol open|invited
//			except_groups <group>...
//			smtp <url>
//			smtp_oauth <token url> {
//				client_id <id>
//				client_secret <secret>
//				scopes <scope>...
//				ca <file>
//			}
//			from <address>
//			mail_domain <domain>
//		}
//		oidc <issuer> {
//			client_id <id>
//			client_secret <secret>
//			redirect_uri <uri>
//			user_claim <claim>...
//			groups_claim <claim> [required]
//			scopes <scope>...
//			audiences <audience>...
//			tenants <id>...
//			ca <file>
//		}
//		kerberos <keytab>
//		relay <scheme>...
//		relay_user <variable>
//		backend_account <user> <password>
//		backend_servers <address>...
//		allow_paths <pattern>...
//		public_paths <pattern>...
//	}
func (h *Handler) UnmarshalCaddyfile(d *caddyfile.Dispenser) error {
	return parse(d, h.grammar, h.check)
}

func (h *Handler) grammar(p *parser) words {
	return words{
		"dialect":         one(&h.Dialect),
		"base_path":       one(&h.BasePath),
		"company":         one(&h.Company),
		"users":           one(&h.Users),
		"rules":           {read: h.readRules},
		"report_only":     {read: h.readReportOnly},
		"group":           {read: h.readGroup, repeatable: true},
		"account_domains": many(&h.AccountDomains),
		"allow_users":     many(&h.AllowUsers),
		"allow_groups":    many(&h.AllowGroups),
		"passwords":       one(&h.Passwords),
		"session": p.nested(func() words {
			h.Session = new(Session)
			return words{"idle": duration(&h.Session.Idle), "lifetime": duration(&h.Session.Lifetime)}
		}),
		"lockout": p.nested(func() words {
			h.Lockout = new(Lockout)
			return words{
				"account": number(&h.Lockout.Account), "address": number(&h.Lockout.Address), "duration": duration(&h.Lockout.Duration),
				"exempt": {read: h.Lockout.readExempt, repeatable: true},
			}
		}),
		"limit":           {read: func(args []string) error { return h.readLimit(p, args) }, repeatable: true},
		"otp":             {read: func(args []string) error { return h.readOTP(p, args) }},
		"oidc":            {read: func(args []string) error { return h.readOIDC(p, args) }, repeatable: true},
		"kerberos":        one(&h.Kerberos),
		"relay":           {read: h.readRelay, repeatable: true},
		"relay_user":      one(&h.RelayUser),
		"backend_account": {read: h.readBackendAccount},
		"backend_servers": many(&h.BackendServers),
		"allow_paths":     many(&h.AllowPaths),
		"public_paths":    many(&h.PublicPaths),
	}
}

func (h *Handler) readRules(args []string) error {
	if len(args) == 0 || len(args) > 1 && !slices.Equal(args[1:], []string{"report_only"}) {
		return usage("a path, which report_only may follow" + quoteSpaces)
	}
	h.Rules, h.ReportOnly = args[0], h.ReportOnly || len(args) > 1
	return nil
}

func (h *Handler) readReportOnly(args []string) error {
	if len(args) > 0 {
		return usage("no arguments")
	}
	h.ReportOnly = true
	return nil
}

func (h *Handler) readGroup(args []string) error {
	if len(args) < 2 {
		return usage("a name and its members, as in `group hr alice bob`")
	}
	if h.Groups == nil {
		h.Groups = map[string][]string{}
	}
	h.Groups[args[0]] = append(h.Groups[args[0]], args[1:]...)
	return nil
}

func (h *Handler) readOTP(p *parser, args []string) error {
	if len(args) != 1 || args[0] != "required" && args[0] != "optional" {
		return usage("the word `required` or `optional`")
	}
	h.OTP = &authn.OTPConfig{Optional: args[0] == "optional"}
	return p.block(words{
		"enrol":         {read: h.readEnrol},
		"except_groups": many(&h.OTP.ExceptGroups),
		"smtp":          one(&h.OTP.SMTP),
		"smtp_oauth":    {read: func(args []string) error { return h.readSMTPOAuth(p, args) }},
		"from":          one(&h.OTP.From),
		"mail_domain":   one(&h.OTP.MailDomain),
	})
}

func (h *Handler) readSMTPOAuth(p *parser, args []string) error {
	if len(args) != 1 {
		return usage("the token endpoint's URL, and a block")
	}
	app := &authn.SMTPOAuthConfig{TokenURL: args[0]}
	h.OTP.SMTPOAuth = app
	return p.block(words{"client_id": one(&app.ClientID), "client_secret": one(&app.ClientSecret), "scopes": many(&app.Scopes), "ca": one(&app.CAFile)})
}

func (h *Handler) readEnrol(args []string) error {
	if len(args) != 1 || args[0] != "open" && args[0] != "invited" {
		return usage("the word `open` or `invited`")
	}
	h.OTP.InvitedOnly = args[0] == "invited"
	return nil
}

func (h *Handler) readOIDC(p *parser, args []string) error {
	if len(args) != 1 {
		return usage("the issuer's URL, and a block")
	}
	provider := authn.OIDCConfig{Issuer: args[0]}
	err := p.block(words{
		"client_id":     one(&provider.ClientID),
		"client_secret": one(&provider.ClientSecret),
		"redirect_uri":  one(&provider.RedirectURI),
		"user_claim":    userClaims(&provider),
		"groups_claim":  groupsClaim(&provider),
		"scopes":        many(&provider.Scopes),
		"audiences":     many(&provider.Audiences),
		"tenants":       many(&provider.Tenants),
		"ca":            one(&provider.CAFile),
	})
	h.OIDC = append(h.OIDC, provider)
	return err
}

func userClaims(provider *authn.OIDCConfig) word {
	return word{read: func(args []string) error {
		if len(args) == 0 {
			return usage("one claim or more")
		}
		provider.UserClaim, provider.FallbackUserClaims = args[0], args[1:]
		return nil
	}}
}

func groupsClaim(provider *authn.OIDCConfig) word {
	return word{read: func(args []string) error {
		if len(args) == 0 || len(args) > 1 && !slices.Equal(args[1:], []string{"required"}) {
			return usage("a claim, which `required` may follow")
		}
		provider.GroupsClaim, provider.RequireGroups = args[0], len(args) > 1
		return nil
	}}
}

func (h *Handler) readRelay(args []string) error {
	if len(args) == 0 {
		return usage("any of x-oidc-code, negotiate, bearer and x-resetpassword")
	}
	for _, scheme := range args {
		h.Relay = append(h.Relay, authn.Scheme(strings.ToLower(scheme)))
	}
	return nil
}

func (h *Handler) readBackendAccount(args []string) error {
	if len(args) != 2 {
		return usage("a user and a password" + quoteSpaces)
	}
	h.BackendAccount = &BackendAccount{args[0], args[1]}
	return nil
}

var _ caddyfile.Unmarshaler = (*Handler)(nil)
