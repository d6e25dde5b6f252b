package console

import (
	"cmp"

	"example.com/postern/authn"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/consoleauth"
)

// What the pages say for the codes of the store and the audit log. One that they do not know stays as it is.

// schemeInWords says how a user or a key has signed in.
func schemeInWords(scheme, user string) string {
	switch s := authn.Scheme(scheme); {
	case s == authn.Reconnect:
		return "Session token"
	case s == authn.Cookie:
		return "Session cookie"
	case s != authn.Anonymous && isKeyName(user):
		return "Key"
	case s == authn.Basic, s == authn.ChangePassword, s == authn.ResetPassword:
		return "Password"
	case s == authn.OIDCCode, s == authn.Bearer:
		return "Single sign-on"
	case s == authn.Negotiate:
		return "Kerberos"
	case s == consoleauth.LinkScheme:
		return "Link"
	}
	return scheme
}

var checkWords = map[string]string{
	"backend": "with the password that the backend has", "local": "with the password that the gateway has",
	"relay": "by the backend's own single sign-on", "kerberos": "by Kerberos", "key": "with a key", "link": "by a link to the console",
}

// checkInWords takes the CheckedBy of an [authn.Identity], which is otherwise a provider's address.
func checkInWords(checkedBy string) string {
	return cmp.Or(checkWords[checkedBy], "by single sign-on at "+checkedBy)
}

var eventWords = map[audit.Event]string{
	audit.Decision: "Request", audit.SignIn: "Sign-in", audit.SignOut: "Sign-out", audit.Revoke: "Session ended", audit.ConsoleLink: "Link to the console made",
	audit.Enrol: "Second factor set up", audit.Invite: "Invitation made", audit.InviteWithdraw: "Invitation withdrawn",
	audit.ResetOTP: "Second factor reset", audit.PasswordChange: "Password changed",
	audit.UserAdd: "Account added", audit.UserSet: "Account changed", audit.UserRemove: "Account removed", audit.UserImport: "Account imported",
	audit.Disable: "Name disabled", audit.Enable: "Name enabled", audit.Unlock: "Lock lifted",
	audit.KeyCreate: "Key made", audit.KeyRotate: "Key rotated", audit.KeySet: "Key changed", audit.KeyRevoke: "Key revoked", audit.KeyImport: "Key imported",
	audit.RulesChange: "Rules put in force", audit.RulesSave: "Rules saved", audit.RulesRollback: "Rules rolled back",
}

func eventInWords(event audit.Event) string { return cmp.Or(eventWords[event], string(event)) }
