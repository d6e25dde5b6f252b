package console

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"unicode"
	"unicode/utf8"

	"example.com/postern/authn"
	"example.com/postern/internal/admin"
	"example.com/postern/internal/audience"
	"example.com/postern/internal/spelling"
	"example.com/postern/internal/userfile"
)

const everySite = " This holds for every site that shares the store."

var peopleActions = []*peopleAction{
	{
		Name: "add", Title: "Add an account", Button: "Add the account", Done: "The account was added.", do: setAccount(admin.Add),
		Effect: "An account holds a mail address and, for sites with “users local”, a password. Every site that shares the store has it.",
	},
	{
		Name: "set", Title: "Change the account of", Button: "Change the account", Done: "The account was changed.", Subject: someUser, do: setAccount(admin.Set),
		Effect: "What you leave empty stays as it is. A new or expired password ends the user's sessions." + everySite,
	},
	{
		Name: "remove", Title: "Remove the account of", Button: "Remove the account", Danger: true, Subject: someUser, do: changeUser(admin.Remove),
		Effect: "The account is deleted, and the user's sessions end. This cannot be undone." + everySite,
		Done:   "The account was removed. A user of the backend or of single sign-on can still sign in, and keeps their second factor. To keep somebody out, disable them.",
	},
	{
		Name: "disable", Title: "Disable", Button: "Disable", Danger: true, Subject: someUser, do: changeUser(admin.Disable),
		Effect: "The name is kept out however it signs in, until it is enabled again. Its sessions end now." + everySite,
		Done:   "The name was disabled, and its sessions have ended.",
	},
	{
		Name: "enable", Title: "Enable", Button: "Enable", Subject: someUser, do: changeUser(admin.Enable),
		Effect: "The name can sign in again." + everySite, Done: "The name was enabled.",
	},
	{
		Name: "unlock", Title: "Unlock", Button: "Unlock", Subject: someUser, do: (*Console).unlock,
		Effect: "The wrong guesses are forgotten." + everySite, Done: "The wrong guesses were forgotten.",
	},
	{
		Name: "reset-otp", Title: "Reset the second factor of", Button: "Reset the second factor", Danger: true, Subject: someUser, do: changeUser(admin.ResetOTP),
		Effect: "The user's authenticator app and any invitation stop working, and their sessions end. " +
			"Where enrolment is open, their password alone can then enrol a second factor. This cannot be undone." + everySite,
		Done: "The second factor was reset. Under “otp optional”, the password alone signs the user in until they enrol again.",
	},
	{
		Name: "invite", Title: "Invite", Button: "Invite", Subject: someUser, once: true, do: (*Console).invite,
		Effect: "The user gets a link with which to enrol a second factor. It lasts three days, and replaces any earlier one.",
	},
	{
		Name: "withdraw", Title: "Withdraw the invitation of", Button: "Withdraw the invitation", Subject: someUser, do: changeUser(admin.Withdraw),
		Effect: "The link stops working, and the user's sessions go on. Where enrolment is open, their password alone can then enrol a second factor. " +
			"To replace a link that has leaked, invite them again instead." + everySite,
		Done: "The invitation was withdrawn.",
	},
	{
		Name: "import", Title: "Import users", Button: "Import", once: true, do: (*Console).importUsers,
		Effect: "A CSV file with the columns “user” and “email” gives users their mail addresses. An htpasswd file with bcrypt hashes makes accounts. " +
			"If any line is bad, nothing is changed.",
	},
	{
		Name: "end-session", Title: "End a session of", Button: "End the session", Danger: true, Subject: someSession, do: (*Console).endSessions,
		Effect: "The session ends here and at the backend. " + sendsCredentials, Done: "The session has ended.",
	},
	{
		Name: "end-sessions", Title: "End all sessions of", Button: "End the sessions", Danger: true, Subject: someUser, do: (*Console).endSessions,
		Effect: "Their sessions at this site end, here and at the backend. " + sendsCredentials, Done: "The sessions have ended.",
	},
	{
		Name: "create-key", Title: "Make a key", Button: "Make the key", once: true, do: changeKey(admin.CreateKey),
		Effect: "A key lets an integration do what one scope of the rules includes, and nothing else. It is shown once.",
	},
	{
		Name: "rotate-key", Title: "Rotate", Button: "Rotate the key", Danger: true, Subject: someKey, once: true, do: changeKey(admin.RotateKey),
		Effect: "You get a new key with the same settings. The old key and its sessions end when its time is up. This cannot be undone.",
	},
	{
		Name: "set-key", Title: "Change the backend user of", Button: "Change the backend user", Subject: someKey, do: changeKey(admin.SetKey),
		Effect: "The key itself stays the same, so its clients need not be told.", Done: "The backend user was changed.",
	},
	{
		Name: "revoke-key", Title: "Revoke", Button: "Revoke the key", Danger: true, Subject: someKey, do: changeKey(admin.RevokeKey),
		Effect: "The key, the old key of a rotation, and their sessions stop working within a second. This cannot be undone.", Done: "The key was revoked.",
	},
}

const sendsCredentials = "A client that has the password or the key can open a new one: to keep it out, disable the name."

// applyToUser goes on if the viewer leaves: a change that has begun must end the user's sessions.
func (c *Console) applyToUser(r *request, change admin.UserRequest) error {
	change.By = r.viewer.Name
	return c.People.ChangeUser(context.WithoutCancel(r.Context()), change)
}

func changeUser(action admin.UserAction) actionFunc {
	return func(c *Console, r *request, form url.Values) (actionOutcome, error) {
		return actionOutcome{}, c.applyToUser(r, admin.UserRequest{Action: action, Name: form.Get("name")})
	}
}

// unlock takes an account or an address. Whoever has come from the list of locks goes back there.
func (c *Console) unlock(r *request, form url.Values) (outcome actionOutcome, err error) {
	if form.Has("listed") {
		outcome.next = "/people/locks"
	}
	return outcome, c.applyToUser(r, admin.UserRequest{Action: admin.Unlock, Name: form.Get("name")})
}

func setAccount(action admin.UserAction) actionFunc {
	return func(c *Console, r *request, form url.Values) (outcome actionOutcome, err error) {
		change := authn.Change{Password: form.Get("password"), Email: strings.TrimSpace(form.Get("email")), Expire: form.Has("expire")}
		switch {
		case change.Password != form.Get("again"):
			return outcome, errors.New("the two passwords differ")
		case change.Password != "" && utf8.RuneCountInString(change.Password) < authn.MinPassword:
			return outcome, fmt.Errorf("the password has fewer than %d characters, and is easy to guess", authn.MinPassword)
		case action == admin.Add && change.Password == "" && change.Expire:
			return outcome, errors.New("without a password there is none to expire")
		case change == authn.Change{} && action == admin.Add:
			return outcome, errors.New("give the account a mail address, a password or both")
		case change == authn.Change{}:
			return outcome, errors.New("fill in what you want to change")
		}
		return actionOutcome{next: userURL(form.Get("name"))}, c.applyToUser(r, admin.UserRequest{Action: action, Name: form.Get("name"), Change: change})
	}
}

func (c *Console) invite(r *request, form url.Values) (actionOutcome, error) {
	invitation, err := c.People.InviteUser(r.Context(), admin.InvitationRequest{
		Name: form.Get("name"), Site: strings.TrimSpace(form.Get("site")), Mail: form.Has("mail"), By: r.viewer.Name,
	})
	lasts := "It lasts until " + spelling.Minute(invitation.Expires) + "."
	if invitation.MailedTo != "" {
		return actionOutcome{Title: "The invitation was mailed", Lines: []string{"It went to " + invitation.MailedTo + ". " + lasts}}, err
	}
	return actionOutcome{Title: "The invitation is ready", Secret: invitation.Link, Lines: []string{"Give the link to this user alone. " + lasts}}, err
}

func (c *Console) importUsers(r *request, form url.Values) (actionOutcome, error) {
	file, about, err := r.FormFile("file")
	if err != nil {
		return actionOutcome{}, errors.New("choose a file")
	}
	defer file.Close()
	var notes []string
	summary, err := userfile.Importer{
		Change:  func(change admin.UserRequest) error { return c.applyToUser(r, change) },
		Replace: form.Has("replace"), ReplaceOption: "“Replace”",
		Note: func(note string) { notes = append(notes, note) },
	}.Import(about.Filename, file)
	if err != nil && summary != "" {
		return actionOutcome{Title: "The import has stopped halfway", Lines: []string{summary}, Warnings: firstLines(append([]string{asSentence(err.Error())}, notes...))}, nil
	}
	return actionOutcome{Title: "The file was imported", Lines: []string{summary}, Warnings: firstLines(notes)}, err
}

func (c *Console) endSessions(r *request, form url.Values) (actionOutcome, error) {
	selected := admin.Selection{User: form.Get("name"), ID: form.Get("id"), OfSite: c.OwnsSession}
	ended, err := c.People.RevokeSessions(context.WithoutCancel(r.Context()), selected)
	if err == nil && len(ended) == 0 {
		err = errors.New("this site has no such session any more")
	}
	return actionOutcome{}, err
}

func changeKey(action admin.KeyAction) actionFunc {
	return func(c *Console, r *request, form url.Values) (outcome actionOutcome, err error) {
		text := func(field string) string { return strings.TrimSpace(form.Get(field)) }
		request := admin.KeyRequest{
			Action: action, Name: text("name"), By: r.viewer.Name, Scope: text("scope"), Groups: form["group"], Site: text("site"),
			From:        strings.FieldsFunc(text("from"), func(r rune) bool { return r == ',' || unicode.IsSpace(r) }),
			BackendUser: text("backend_user"), BackendPassword: form.Get("password"), Expires: text("expires"), Grace: text("grace"),
		}
		if isKeyName(request.Name) {
			_, request.Name, _ = strings.Cut(request.Name, ":")
		}
		if action == admin.CreateKey {
			if request.Site, err = c.hostForKey(request.Site); err != nil {
				return outcome, err
			}
		}
		done, err := c.Keys.ChangeKey(r.Context(), request)
		if err != nil || done.Text == "" {
			return outcome, err
		}
		outcome = actionOutcome{next: userURL(done.User()), Title: "The key " + done.Name + " is ready", Secret: done.Text, Warnings: asSentences(done.Warnings)}
		if len(done.Warnings) > 0 {
			outcome.Title = "The key " + done.Name + " was made, but may not work yet"
		}
		outcome.Lines = []string{
			"A client sends it as “Authorization: Bearer KEY”, or as the password of the user " + done.Name + ". It expires at " + spelling.Minute(done.Expires) + ".",
		}
		if action == admin.RotateKey && done.OldUntil.IsZero() {
			outcome.Lines = append(outcome.Lines, "The old key no longer works.")
		} else if action == admin.RotateKey {
			outcome.Lines = append(outcome.Lines, "The old key works until "+spelling.Minute(done.OldUntil)+".")
		}
		return outcome, nil
	}
}

// hostForKey returns the host name that a new key is tied to. With "", the gateway allows that only if it has no other site.
func (c *Console) hostForKey(typed string) (string, error) {
	if typed == "" && c.hasOneHost() {
		return c.Site.Hosts[0], nil
	}
	if !audience.MayServe(c.Site, strings.ToLower(typed)) {
		return "", fmt.Errorf("this site's host names are %s", strings.Join(c.Site.Hosts, ", "))
	}
	return typed, nil
}

func (c *Console) hasOneHost() bool {
	return len(c.Site.Hosts) == 1 && !strings.ContainsAny(c.Site.Hosts[0], "*{")
}
