package caddymodule

import (
	"net/http"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"example.com/postern/authn"
	"example.com/postern/internal/gateway"
	"example.com/postern/internal/review"
)

func init() { caddy.RegisterModule(new(Handler)) }

// Handler is the gateway for one site. It signs callers in, holds their requests to the rules,
// hands them to the next handler, and takes out of the replies what the rules hide.
// Passwords, secrets and paths may hold {env.NAME} and {file.PATH} placeholders.
type Handler struct {
	// The backend's API: maconomy (the default), restfulobjects, moneyworks or ledgersmb.
	Dialect string `json:"dialect,omitempty"`

	// The prefix of the API's paths. Each dialect has its default; "/" is none.
	// Maconomy's, /maconomy-api, exists only at the gateway and is stripped.
	BasePath string `json:"base_path,omitempty"`

	// The company database to sign in to. For ledgersmb alone, which needs it.
	Company string `json:"company,omitempty"`

	// Who checks passwords: backend (the default), local (the gateway, against its own
	// accounts), or passthrough (the backend, on every request, with no gateway session).
	Users string `json:"users,omitempty"`

	// A webaccess.ini, or a CustomizationDir that holds some. Default: no rules.
	Rules string `json:"rules,omitempty"`

	// The rules refuse and remove nothing; the log says what they would have done.
	ReportOnly bool `json:"report_only,omitempty"`

	// The members of each group, for the rules' [group NAME] sections and for except_groups.
	Groups map[string][]string `json:"groups,omitempty"`

	// The domains and realms whose names are the bare accounts: with CORP, CORP\alice is alice.
	AccountDomains []string `json:"account_domains,omitempty"`

	// With either list, only those who match one of them may sign in. In a user's name,
	// * stands for any text on its side of the @. Default: everybody whose login is good.
	AllowUsers  []string `json:"allow_users,omitempty"`
	AllowGroups []string `json:"allow_groups,omitempty"`

	// Whether the site takes passwords: on (the default) or off.
	Passwords string `json:"passwords,omitempty"`

	Session *Session `json:"session,omitempty"`
	Lockout *Lockout `json:"lockout,omitempty"`

	// What each user or key may ask of this node. Default: no limits.
	Limits []Limit `json:"limits,omitempty"`

	// If set, password logins need a one-time code.
	OTP *authn.OTPConfig `json:"otp,omitempty"`

	// OpenID providers. The first one's names are the site's own; the others' are "issuer|name".
	OIDC []authn.OIDCConfig `json:"oidc,omitempty"`

	// The path of a keytab with the site's HTTP service principal.
	Kerberos string `json:"kerberos,omitempty"`

	// The schemes that the backend checks: any of x-oidc-code, negotiate, bearer and x-resetpassword.
	Relay []authn.Scheme `json:"relay,omitempty"`

	// The variable of Maconomy's environment service that names the user of a relayed login,
	// such as user.info.employeenumber. Default: such a user has no name.
	RelayUser string `json:"relay_user,omitempty"`

	// The backend's account for users whom the gateway has checked, and for API keys without one of their own.
	BackendAccount *BackendAccount `json:"backend_account,omitempty"`

	// The backend's addresses, as reverse_proxy has them. Its credential then goes only to these, and
	// to those in one proxy with the server that gave it. Default: to those that the path alone leads
	// to, if they are given a part of the API or answer as the same Maconomy installation does.
	BackendServers []string `json:"backend_servers,omitempty"`

	// Paths that the dialect does not know, to be forwarded unfiltered after sign-in.
	AllowPaths []string `json:"allow_paths,omitempty"`

	// Paths to be forwarded without sign-in. Of a container's, only those that hold no records
	// can be, and the base rules still filter them.
	PublicPaths []string `json:"public_paths,omitempty"`

	app      *App
	server   *caddyhttp.Server
	listener string // see [signin.Config]
	gateway  *gateway.Gateway
	limits   *lazyLimiter         // nil without limits
	auth     *authn.Authenticator // nil with users passthrough
	reviewed []review.Site        // the sites whose warnings this handler logs

	// What [App.findRoutes] has found.
	routes    []*siteRoute
	routeName string     // see [nameOf]
	upstreams []string   // see [destinations.addresses]
	rivals    []*Handler // see [Handler.isRival]
}

// Session says when a session ends by itself.
type Session struct {
	// After this long without a request. Default: 30m.
	Idle caddy.Duration `json:"idle,omitempty"`
	// This long after the login, whatever happens. Default: 12h.
	Lifetime caddy.Duration `json:"lifetime,omitempty"`
}

// Lockout limits the guessing of passwords and codes.
type Lockout struct {
	// Wrong guesses for one account. Default: 10.
	Account int `json:"account,omitempty"`
	// Wrong guesses from one address. Default: 100.
	Address int `json:"address,omitempty"`
	// How long the first lockout lasts. Each further one lasts twice as long. Default: 1m.
	Duration caddy.Duration `json:"duration,omitempty"`
	// Addresses and networks that have no count by address. Accounts are still counted there.
	Exempt *[]string `json:"exempt,omitempty"` // a pointer, so that a Lockout stays comparable
}

// BackendAccount is a user of the backend.
type BackendAccount struct {
	User     string `json:"user"`
	Password string `json:"password"`
}

// CaddyModule implements [caddy.Module].
func (*Handler) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "http.handlers.postern", New: func() caddy.Module { return new(Handler) }}
}

// ServeHTTP implements [caddyhttp.MiddlewareHandler]. It never returns an error:
// Caddy would log the request's URL and headers with it.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request, next caddyhttp.Handler) error {
	h.serve(w, r, next)
	return nil
}

var (
	_ caddy.Provisioner           = (*Handler)(nil)
	_ caddyhttp.MiddlewareHandler = (*Handler)(nil)
)
