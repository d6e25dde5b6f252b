package caddymodule

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"go.uber.org/zap"

	"example.com/postern/authn"
	"example.com/postern/internal/review"
)

const (
	passwordsOn  = "on"
	passwordsOff = "off"
)

// hasRoles reports whether the backend takes user#role as a login of that user. Only Maconomy does.
func (h *Handler) hasRoles() bool { return cmp.Or(h.Dialect, defaultDialect) == "maconomy" }

// signInSites returns the authenticators of the sites that sign callers in.
func (a *App) signInSites() (sites []*authn.Authenticator) {
	for _, h := range a.handlers {
		if h.auth != nil {
			sites = append(sites, h.auth)
		}
	}
	return sites
}

// onlyGrants reports whether being in a group takes nothing away, under the rules now in force.
func (h *Handler) onlyGrants(group string) bool {
	return review.OnlyGrants(h.gateway.Rules, h.limitedGroups(), group)
}

func (h *Handler) checkAdmission() error {
	if !slices.Contains([]string{"", passwordsOn, passwordsOff}, h.Passwords) {
		return settingError{"passwords", "it is either on or off"}
	}
	for _, user := range h.AllowUsers {
		if err := authn.CheckAllowedUser(user); err != nil {
			return settingError{"allow_users", err.Error()}
		}
	}
	return nil
}

// warnOfAdmission logs settings that let in more people, or fewer, than they seem to.
func (h *Handler) warnOfAdmission(config authn.Config) {
	logger := h.app.logger
	limited := len(h.AllowUsers) > 0 || len(h.AllowGroups) > 0
	for _, provider := range config.OIDC {
		if isPublic(provider.Issuer) && (!limited || slices.Contains(h.AllowUsers, "*")) {
			logger.Warn("this issuer is public, and everybody whose token is accepted can sign in here; say who may with `allow_users`", zap.String("issuer", provider.Issuer))
		}
	}
	if limited && h.relaysSignOn() && h.RelayUser == "" {
		logger.Warn("without `relay_user`, a relayed login has no name, so `allow_users` and `allow_groups` keep it out")
	}
	if slices.Contains(h.Relay, authn.ResetPassword) && (config.NoPasswords || config.LocalUsers) {
		logger.Warn("x-resetpassword is not relayed, since this site does not take the server's passwords")
	}
	if h.Kerberos != "" && len(h.Groups) > 0 && len(h.AccountDomains) == 0 {
		logger.Warn("a Kerberos user is name@REALM, and is in no group that lists the name alone; if the two are one person, put the realm in `account_domains`")
	}
	for _, other := range h.app.handlers {
		if h.OTP != nil && other.OTP != nil && h.OTP.InvitedOnly != other.OTP.InvitedOnly {
			logger.Warn("an enrolment holds for all sites, so a password alone can still enrol at a site that lacks `enrol invited`")
			break
		}
	}
}

// publicIssuers are the hosts of providers at which anybody can sign up.
var publicIssuers = []string{
	"accounts.google.com", "login.live.com", "appleid.apple.com", "www.facebook.com", "www.linkedin.com", "api.login.yahoo.com",
	"gitlab.com", "github.com", "token.actions.githubusercontent.com", "slack.com", "id.twitch.tv", "orcid.org", "www.paypal.com",
	"login.salesforce.com", "identity.xero.com", "oauth.platform.intuit.com", "auth.atlassian.com", "www.dropbox.com",
}

// personalAccounts is the Entra ID tenant that holds everybody's private Microsoft account.
const personalAccounts = "9188040d-6c67-4c5b-b112-36a304b66dad"

func isPublic(issuerURL string) bool {
	issuer, err := url.Parse(strings.ToLower(issuerURL))
	if err != nil {
		return false
	}
	host := issuer.Hostname()
	if !strings.HasPrefix(host, "login.microsoftonline.") && host != "sts.windows.net" && host != "login.windows.net" {
		return slices.Contains(publicIssuers, host)
	}
	tenant, _, _ := strings.Cut(strings.TrimPrefix(issuer.Path, "/"), "/")
	return slices.Contains([]string{"common", "organizations", "consumers", "{tenantid}", personalAccounts}, tenant)
}
