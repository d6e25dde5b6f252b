package admin

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"example.com/postern/authn"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/refusal"
)

const maxRequest = 1 << 16

// A UserRequest changes one user.
type UserRequest struct {
	Action UserAction `json:"action"`
	Name   string     `json:"name"`
	By     string     `json:"by,omitempty"` // who asks, for the audit log. The API takes their word for it
	authn.Change
}

// A UserAction is what a [UserRequest] does.
type UserAction string

// The actions. Add answers 409 for an account that exists.
const (
	Add      UserAction = "add"
	Set      UserAction = "set"
	Remove   UserAction = "remove"
	Unlock   UserAction = "unlock"
	ResetOTP UserAction = "reset-otp"
	Withdraw UserAction = "withdraw" // an invitation
	Disable  UserAction = "disable"
	Enable   UserAction = "enable"
)

// An InvitationRequest invites one user to enrol a second factor.
type InvitationRequest struct {
	Name string `json:"name"`
	Site string `json:"site,omitempty"` // the link's host, with or without a port
	Mail bool   `json:"mail,omitempty"`
	By   string `json:"by,omitempty"` // as in a [UserRequest]
	// IfNeeded is as in an [authn.InvitationRequest].
	IfNeeded bool `json:"if_needed,omitempty"`
}

func (a API) changeUser(w http.ResponseWriter, r *http.Request) error {
	var request UserRequest
	if json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRequest)).Decode(&request) != nil {
		return errors.New("the body is not the JSON of a user request")
	}
	// A change that has begun must end the user's sessions, even if the caller leaves.
	return a.ChangeUser(context.WithoutCancel(r.Context()), request)
}

// ChangeUser carries out a request, and tells the audit log.
func (a API) ChangeUser(ctx context.Context, request UserRequest) (err error) {
	ctx = audit.WithBy(ctx, request.By)
	var event audit.Event
	var detail string
	switch request.Action {
	case Add:
		event, detail, err = audit.UserAdd, describe(request.Change), a.Accounts.Add(ctx, request.Name, request.Change)
	case Set:
		event, detail, err = audit.UserSet, describe(request.Change), a.Accounts.Set(ctx, request.Name, request.Change)
	case Remove:
		event, err = audit.UserRemove, a.Accounts.Remove(ctx, request.Name)
	case Unlock:
		event, err = audit.Unlock, a.Accounts.Unlock(ctx, request.Name)
	case ResetOTP:
		event, err = audit.ResetOTP, a.Accounts.ResetOTP(ctx, request.Name)
	case Withdraw:
		event, err = audit.InviteWithdraw, a.Accounts.WithdrawInvitation(ctx, request.Name)
	case Disable:
		event, err = audit.Disable, a.Accounts.Disable(ctx, request.Name)
	case Enable:
		event, err = audit.Enable, a.Accounts.Enable(ctx, request.Name)
	default:
		return errors.New("the action is none of add, set, remove, unlock, reset-otp, withdraw, disable and enable")
	}
	a.record(audit.Entry{Event: event, User: request.Name, By: request.By, Detail: detail}, err)
	return err
}

func (a API) invite(w http.ResponseWriter, r *http.Request) (authn.Invitation, error) {
	var request InvitationRequest
	if json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRequest)).Decode(&request) != nil {
		return authn.Invitation{}, errors.New("the body is not the JSON of an invitation request")
	}
	return a.InviteUser(r.Context(), request)
}

// InviteUser makes an invitation, and tells the audit log.
func (a API) InviteUser(ctx context.Context, request InvitationRequest) (authn.Invitation, error) {
	invitation, err := a.Invite(ctx, request)
	if invitation.Skipped != "" {
		return invitation, err
	}
	detail := "The link was given to the administrator."
	if request.Mail {
		detail = "The link was mailed."
	}
	a.record(audit.Entry{Event: audit.Invite, User: request.Name, By: request.By, Detail: detail}, err)
	return invitation, err
}

// record leaves out a request that was declined. One that the store broke off may be half done.
func (a API) record(entry audit.Entry, err error) {
	entry.Verdict, entry.User, entry.By = audit.Allowed, refusal.Clip(strings.TrimSpace(entry.User)), refusal.Clip(entry.By)
	if err != nil {
		failed := refusal.From(err)
		if failed.Reason != refusal.StoreUnavailable {
			return
		}
		entry.Verdict, entry.Reason, entry.Detail = audit.Refused, failed.Reason, "The store failed, and the change may have been made in part."
	}
	a.Audit(&entry)
}

// describe names what a change sets, and none of the values.
func describe(change authn.Change) string {
	var parts []string
	if change.Password != "" || change.Bcrypt != "" {
		parts = append(parts, "The password was set.")
	}
	if change.Expire {
		parts = append(parts, "The password was expired.")
	}
	if change.Email != "" {
		parts = append(parts, "The mail address was set.")
	}
	return strings.Join(parts, " ")
}
