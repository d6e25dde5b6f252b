// Package audit is the audit log's format, for the gateway that writes it and the commands
// that read it. An entry holds names; never a field's value, a record's key or a secret.
package audit

import (
	"go.uber.org/zap/zapcore"

	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
)

// An Event is what an entry is about.
type Event string

// The events.
const (
	Decision Event = "decision" // one for each request
	SignIn   Event = "sign_in"  // credentials were checked
	SignOut  Event = "sign_out"
	Revoke   Event = "revoke"

	ConsoleLink Event = "console_link" // an administrator made a link that signs the user in to the console

	// Changes to a user. An administrator's have By.
	Enrol          Event = "enrol"
	Invite         Event = "invite"
	InviteWithdraw Event = "invite_withdraw"
	ResetOTP       Event = "reset_otp"
	PasswordChange Event = "password_change"
	UserAdd        Event = "user_add"
	UserSet        Event = "user_set"
	UserRemove     Event = "user_remove"
	UserImport     Event = "user_import"
	Disable        Event = "disable"
	Enable         Event = "enable"
	Unlock         Event = "unlock"

	// Changes to a key, whose user is key:NAME.
	KeyCreate Event = "key_create"
	KeyRotate Event = "key_rotate"
	KeySet    Event = "key_set"
	KeyRevoke Event = "key_revoke"
	KeyImport Event = "key_import"

	RulesChange Event = "rules_change" // a version of a rule file came into force
	// What an administrator has done to a rule file in the console. They have By.
	RulesSave     Event = "rules_save"
	RulesRollback Event = "rules_rollback"
)

var events = []Event{
	Decision, SignIn, SignOut, Revoke, ConsoleLink, Enrol, Invite, InviteWithdraw, ResetOTP, PasswordChange,
	UserAdd, UserSet, UserRemove, UserImport, Disable, Enable, Unlock,
	KeyCreate, KeyRotate, KeySet, KeyRevoke, KeyImport, RulesChange, RulesSave, RulesRollback,
}

// A Verdict is how an event came out.
type Verdict string

// The verdicts.
const (
	Allowed     Verdict = "allowed"
	Refused     Verdict = "refused"
	WouldRefuse Verdict = "would_refuse" // under report_only: a request that would be refused
	WouldHide   Verdict = "would_hide"   // under report_only: a reply that would lose fields
)

// An Entry is one line of the log.
type Entry struct {
	Event     Event  `json:"event"`
	RequestID string `json:"request_id"`

	User      string   `json:"user"`
	RoleLogin string   `json:"role_login"` // what the user signed in as, if that named a role
	By        string   `json:"by"`         // the administrator who made a change to the user
	Groups    []string `json:"groups"`
	Scope     string   `json:"scope"` // a key's
	Scheme    string   `json:"scheme"`
	Session   string   `json:"session"`
	Address   string   `json:"address"`

	Site         string `json:"site"`
	Installation string `json:"installation"`
	Method       string `json:"method"`
	Route        string `json:"route"`

	Verdict  Verdict        `json:"verdict"`
	Reason   refusal.Reason `json:"reason"`
	Status   int            `json:"status"`
	Detail   string         `json:"detail"` // the message, and for a failure its cause
	RuleFile string         `json:"rule_file"`
	RuleLine int            `json:"rule_line"`
	// RulesVersion names the text of the rule file that judged a request, or came into force.
	RulesVersion string `json:"rules_version"`

	// Records is how many the reply has delivered, if they were counted for a limit.
	Records          *int `json:"records"`
	RecordsEstimated bool `json:"records_estimated"` // some were counted by the reply's size

	// Description is a decision's. Its members stand last in the line, with the others.
	policy.Description `json:"-"`
}

// Format is the version of the decisions that are written. Those of format 1 have no number,
// and only operations, named_fields and reply_fields.
const Format = 2

// MarshalLogObject writes the entry's fields, leaving out the empty ones.
func (e *Entry) MarshalLogObject(out zapcore.ObjectEncoder) error {
	text := func(key, value string) { addText(out, key, value) }
	text("event", string(e.Event))
	text("verdict", string(e.Verdict))
	text("reason", string(e.Reason))
	if e.Status != 0 {
		out.AddInt("status", e.Status)
	}
	text("user", e.User)
	text("role_login", e.RoleLogin)
	text("by", e.By)
	addNames(out, "groups", &e.Groups)
	text("scope", e.Scope)
	text("address", e.Address)
	text("scheme", e.Scheme)
	text("session", e.Session)
	text("site", e.Site)
	text("installation", e.Installation)
	text("method", e.Method)
	text("route", e.Route)
	text("request_id", e.RequestID)
	text("detail", e.Detail)
	text("rule_file", e.RuleFile)
	if e.RuleLine != 0 {
		out.AddInt("rule_line", e.RuleLine)
	}
	text("rules_version", e.RulesVersion)
	if e.Records != nil {
		out.AddInt("records", *e.Records)
	}
	if e.RecordsEstimated {
		out.AddBool("records_estimated", true)
	}
	if e.Event == Decision {
		out.AddInt("format", Format)
	}
	addDescription(out, &e.Description)
	return nil
}

func addText(out zapcore.ObjectEncoder, key, value string) {
	if value != "" {
		out.AddString(key, value)
	}
}
