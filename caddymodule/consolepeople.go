package caddymodule

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"example.com/postern/authn"
	"example.com/postern/internal/admin"
	"example.com/postern/internal/backend"
	"example.com/postern/internal/catalog"
	"example.com/postern/internal/console"
	"example.com/postern/internal/console/login"
	"example.com/postern/internal/signin"
	"example.com/postern/reconnect"
)

// addPeople keeps the console's sessions and invitations to its own site.
func (h *Handler) addPeople(pages *console.Config) {
	pages.Vault, pages.HasBackendAccount = h.app.state.vault, h.BackendAccount != nil
	pages.HasOTP, pages.SendsMail = h.OTP != nil, h.OTP != nil && h.OTP.SMTP != ""
	pages.OwnsSession = func(s *reconnect.Session) bool {
		return (s.Console && s.Site == "" || h.servesHost(s.Site)) && h.owns(s)
	}
	pages.People.Invite = func(ctx context.Context, request admin.InvitationRequest) (authn.Invitation, error) {
		return inviteAmong(ctx, []*Handler{h}, request)
	}
}

// newCatalog returns that of the console's site. It reaches the backend as the console's sign-in does.
func (c *Console) newCatalog(h *Handler, pages *console.Config, signIn *login.Config) (*catalog.Catalog, error) {
	config := catalog.Config{
		Site: pages.Site, Rules: pages.Rules, Log: pages.Traffic, Installation: c.Installation,
		Vault: c.app.state.vault, ID: fmt.Sprint(slices.Sorted(slices.Values(pages.Site.Hosts)), " ", h.backendName()), Warn: c.warn,
	}
	if pages.Site.HasSpecifications() {
		auth := h.auth
		if auth == nil { // the site passes logins through, and so has no lockout of its own
			var err error
			if auth, err = authn.New(authn.Config{Roles: h.hasRoles()}, c.app.state.accounts); err != nil {
				return nil, err
			}
		}
		host := cmp.Or(signIn.Site, "localhost")
		config.Backend = &catalog.Backend{
			Host: host, CountGuess: auth.Console().CountGuess,
			Client: func(ctx context.Context) backend.Client { return signIn.Backend(ctx, host) },
		}
		if manager, keepsSessions := h.gateway.SignIn.(*signin.Manager); keepsSessions {
			config.Backend.AsAccount = manager.AsBackendAccount()
		}
	}
	return catalog.New(c.app.cleanedUp, config), nil
}
