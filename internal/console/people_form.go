package console

import (
	"cmp"
	"crypto/rand"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/admin"
	"example.com/postern/internal/store"
)

// A peopleAction is one of the things that the commands `users`, `sessions` and `keys` do. At its
// address, GET says what it will do and asks for what it needs, and POST does it.
type peopleAction struct {
	Name          string
	Title, Button string
	Effect        string
	Danger        bool
	// Done is shown on the page that follows.
	Done string

	Subject actionSubject
	// once is for an action whose outcome is shown in the reply itself, which a browser may ask for again.
	once bool
	do   actionFunc
}

type actionFunc func(c *Console, r *request, form url.Values) (actionOutcome, error)

// An actionSubject is what the "name" in an action's form is.
type actionSubject string

const (
	newName     actionSubject = "" // the form asks for it, or needs none
	someUser    actionSubject = "user"
	someKey     actionSubject = "key"
	someSession actionSubject = "session" // its user, beside its "id"
)

// An actionOutcome is either where to go next, or what is shown only once.
type actionOutcome struct {
	next string

	Title, Secret string
	Lines         []string
	Warnings      []string
}

type actionForm struct {
	*peopleAction
	Form     url.Values // a template takes no password from it
	Once     string
	Error    []string
	Back     string
	Yourself bool

	LocalUsers, SendsMail, AsksForHost bool
	HasBackendAccount                  bool
	Hosts, Scopes                      []string
	Groups                             []groupChoice
}

type groupChoice struct {
	Name   string
	Chosen bool
}

type shownOutcome struct {
	actionOutcome
	Back string
}

var (
	actionPage  = newPeoplePage[actionForm]("people_form.html")
	outcomePage = newPeoplePage[shownOutcome]("people_outcome.html")
)

func (c *Console) showActionForm(r *request, action *peopleAction) error {
	if !r.viewer.Admin {
		return errAuditor
	}
	query := r.URL.Query()
	form := url.Values{"name": {query.Get("name")}, "id": {query.Get("id")}, "grace": {admin.DefaultGrace}}
	if err := c.checkSubject(r, action, form); err != nil {
		return err
	}
	if action.Name == "create-key" {
		form.Set("expires", admin.DefaultExpiry)
	}
	return actionPage.show(r, c.actionForm(r, action, form))
}

func (c *Console) carryOut(r *request, action *peopleAction) error {
	// A file of users may hold password hashes, so none of it goes to a temporary file.
	const maxUpload = 17 << 20
	r.Body = http.MaxBytesReader(r.w, r.Body, maxUpload)
	if err := r.ParseMultipartForm(maxUpload); err != nil && !errors.Is(err, http.ErrNotMultipart) {
		if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
			return errTooLarge
		}
		return errBadForm
	}
	form := r.PostForm
	form.Set("name", strings.TrimSpace(form.Get("name")))
	err := c.checkSubject(r, action, form)
	if err == nil && action.once {
		err = c.spendForm(r, form.Get("once"))
	}
	var outcome actionOutcome
	if err == nil {
		outcome, err = action.do(c, r, form)
	}
	switch _, isProblem := errors.AsType[problem](err); {
	case errors.Is(err, errSentBefore):
		return outcomePage.showWithStatus(r, http.StatusConflict, shownOutcome{sentBefore, backFrom(action, form)})
	case isProblem:
		return err
	case err != nil:
		again := c.actionForm(r, action, form)
		again.Error = declinedLines(err)
		return actionPage.showWithStatus(r, statusOfDeclined(err), again)
	case outcome.Title != "":
		return outcomePage.show(r, shownOutcome{outcome, cmp.Or(outcome.next, backFrom(action, form))})
	}
	next, _ := url.Parse(cmp.Or(outcome.next, backFrom(action, form))) // it is one of our own
	query := next.Query()
	query.Set("done", action.Name)
	http.Redirect(r.w, r.Request, next.Path+"?"+query.Encode(), http.StatusSeeOther)
	return nil
}

// checkSubject keeps an action from a key of another site.
func (c *Console) checkSubject(r *request, action *peopleAction, form url.Values) error {
	switch name := strings.TrimSpace(form.Get("name")); {
	case action.Subject == someKey:
		_, err := c.findKey(r, name)
		return err
	case action.Subject == someUser && name == "", action.Subject == someSession && form.Get("id") == "":
		return errNoName
	}
	return nil
}

// backFrom returns the page that an action belongs to.
func backFrom(action *peopleAction, form url.Values) string {
	switch name := form.Get("name"); {
	case action.Name == "create-key":
		return "/people/keys"
	case action.Subject == someSession && name == "":
		return "/people/sessions"
	case action.Subject == newName:
		return "/people"
	default:
		return userURL(name)
	}
}

func (c *Console) actionForm(r *request, action *peopleAction, typed url.Values) actionForm {
	form := actionForm{
		peopleAction: action, Form: typed, Back: backFrom(action, typed), Yourself: authn.SameAccount(typed.Get("name"), r.viewer.Name),
		LocalUsers: c.Site.LocalUsers, SendsMail: c.SendsMail, AsksForHost: !c.hasOneHost(), Hosts: c.Site.Hosts, HasBackendAccount: c.HasBackendAccount,
	}
	if action.once {
		form.Once = rand.Text()
	}
	groups := slices.Concat(c.Site.AllowGroups, c.Site.LimitGroups, typed["group"])
	for _, shortname := range append(c.Rules.Shortnames(), "") {
		groups, form.Scopes = append(groups, c.Rules.Rules(shortname).Groups()...), append(form.Scopes, c.Rules.Rules(shortname).Scopes()...)
	}
	for _, group := range slices.Compact(slices.Sorted(slices.Values(groups))) {
		form.Groups = append(form.Groups, groupChoice{group, slices.Contains(typed["group"], group)})
	}
	form.Scopes = slices.Compact(slices.Sorted(slices.Values(form.Scopes)))
	return form
}

var (
	errSentBefore = errors.New("the form has been sent before")
	sentBefore    = actionOutcome{
		Title: "This form has been sent before",
		Lines: []string{"Nothing was changed this time. A key or a link is shown only once: if it is lost, rotate the key, or invite the user again."},
	}
)

// spendForm lets each form be sent once, on any node. Else a reload would replace the key that has just been copied.
func (c *Console) spendForm(r *request, once string) error {
	const rememberFor = 90 * 24 * time.Hour // a browser may restore a tab long after
	if len(once) != len(rand.Text()) {
		return errBadForm
	}
	return store.NewTable[struct{}](c.Vault, "console-form").Update(r.Context(), url.QueryEscape(once), func(_ *struct{}, sent bool) (store.Change, error) {
		if sent {
			return store.Leave, errSentBefore
		}
		return store.SaveFor(rememberFor), nil
	})
}
