package console

import (
	"errors"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"example.com/postern/authn"
	"example.com/postern/internal/admin"
	"example.com/postern/internal/apikey"
	"example.com/postern/internal/audience"
	"example.com/postern/internal/policy"
)

// personDetails is the page of a user or of a key.
type personDetails struct {
	peopleFrame
	*viewedPerson
	Rows  []admin.Session
	Pager pager

	User               authn.User
	Known, HasAccount  bool
	LocalUsers, HasOTP bool
	Key                listedKey
	Warnings           []string
}

var (
	userPage = newPeoplePage[personDetails]("people_user.html")
	keyPage  = newPeoplePage[personDetails]("people_key.html")
)

var errNoName = problem{http.StatusNotFound, "The address names nobody", "Choose a user or a key on the page People and keys."}

// showUserOrKey has a page for any user's name: one of the backend needs no record here to be disabled or invited.
func (c *Console) showUserOrKey(r *request) error {
	name := strings.TrimSpace(r.URL.Query().Get("name"))
	if name == "" {
		return errNoName
	}
	page := personDetails{peopleFrame: peopleFrameOf(r), LocalUsers: c.Site.LocalUsers, HasOTP: c.HasOTP}
	sessions, err := c.sessionsOf(r, name)
	if err != nil {
		return err
	}
	page.Rows, page.Pager = onePage(r, sessions, peopleRows)
	if page.viewedPerson, err = c.findPerson(r, name); err != nil {
		return err
	}
	if page.Kind == audience.Key {
		if page.Key, err = c.findKey(r, name); err != nil {
			return err
		}
		if page.Key.Status == apikey.Active && !page.Key.Disabled {
			page.Warnings = asSentences(c.Keys.Sites.KeyWarnings(r.Context(), &page.Key.Key))
		}
		return keyPage.show(r, page)
	}
	page.User, err = c.findUser(r, name)
	switch page.Known = err == nil; {
	case err != nil && !errors.Is(err, errNoName):
		return err
	case page.Missing && !page.Known:
		return errNoKey
	}
	page.HasAccount = page.Known && (page.User.Password != "none" || page.User.Email != "")
	return userPage.show(r, page)
}

// findUser prefers the very name to another spelling that the site takes for it.
func (c *Console) findUser(r *request, name string) (authn.User, error) {
	users, err := c.People.Accounts.List(r.Context())
	if err != nil {
		return authn.User{}, err
	}
	directory := audience.Directory(c.Site, c.Rules)
	for _, is := range []func(authn.User) bool{
		func(user authn.User) bool { return policy.Fold(user.Name) == policy.Fold(name) },
		func(user authn.User) bool { return directory.IsAmong(name, []string{user.Name}) },
	} {
		if i := slices.IndexFunc(users, is); i >= 0 {
			return users[i], nil
		}
	}
	return authn.User{}, errNoName
}

var backquoted = regexp.MustCompile("`([^`]*)`")

func asSentences(texts []string) (sentences []string) {
	for _, text := range texts {
		if first, _, _ := strings.Cut(text, " "); !isKeyName(first) && !strings.Contains(first, "_") { // a name or a setting keeps its spelling
			text = asSentence(text)
		}
		sentences = append(sentences, backquoted.ReplaceAllString(inConsoleWords.Replace(text), "“$1”"))
	}
	return sentences
}
