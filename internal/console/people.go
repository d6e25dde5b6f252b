package console

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"time"

	"example.com/postern/authn"
	"example.com/postern/internal/admin"
	"example.com/postern/internal/apikey"
	"example.com/postern/internal/audience"
	"example.com/postern/internal/policy"
)

func (c *Console) peopleRoutes() []route {
	routes := []route{
		{"GET /people", c.showUsers},
		{"GET /people/sessions", c.showSessions},
		{"GET /people/locks", c.showLocks},
		{"GET /people/keys", c.showKeys},
		{"GET /people/user", c.showUserOrKey},
	}
	for _, action := range peopleActions {
		routes = append(routes,
			route{"GET /people/" + action.Name, func(r *request) error { return c.showActionForm(r, action) }},
			route{"POST /people/" + action.Name, func(r *request) error { return c.carryOut(r, action) }})
	}
	for i, each := range routes {
		routes[i].serve = func(r *request) error {
			if c.Site.Passthrough {
				return errPassthrough
			}
			return each.serve(r)
		}
	}
	return routes
}

var (
	errPassthrough = problem{http.StatusNotFound, "This site has no people or keys of its own",
		"It has “users passthrough”: the backend checks every request, so the gateway keeps no sessions, locks, second factors or keys. Take that line out to get them."}
	errNoKey = problem{http.StatusNotFound, "This site has no key of that name", "The page People and keys lists them."}
)

const peopleRows = 100

// A peopleList is one of the lists under People and keys.
type peopleList[T any] struct {
	peopleFrame
	Search, Show string
	Rows         []T
	Pager        pager
}

// A peopleFrame is what all those pages have.
type peopleFrame struct {
	Path  string
	Admin bool
	Done  *peopleAction // the one that has led here
}

func peopleFrameOf(r *request) peopleFrame {
	frame := peopleFrame{Path: r.URL.Path, Admin: r.viewer.Admin}
	if i := slices.IndexFunc(peopleActions, func(action *peopleAction) bool { return action.Name == r.URL.Query().Get("done") }); i >= 0 {
		frame.Done = peopleActions[i]
	}
	return frame
}

// listOf returns a page of the rows whose text has what is searched for.
func listOf[T any](r *request, rows []T, text func(T) []string) peopleList[T] {
	list := peopleList[T]{peopleFrame: peopleFrameOf(r), Search: r.URL.Query().Get("q"), Show: r.URL.Query().Get("show")}
	if wanted := policy.Fold(strings.TrimSpace(list.Search)); wanted != "" {
		rows = slices.DeleteFunc(rows, func(row T) bool { return !strings.Contains(policy.Fold(strings.Join(text(row), "\n")), wanted) })
	}
	list.Rows, list.Pager = onePage(r, rows, peopleRows)
	return list
}

func newPeoplePage[T any](name string) page[T] {
	return newPage[T](name, "people_parts.html", "pager.html")
}

var (
	usersPage    = newPeoplePage[peopleList[listedUser]]("people_users.html")
	sessionsPage = newPeoplePage[peopleList[admin.Session]]("people_sessions.html")
	locksPage    = newPeoplePage[peopleList[authn.Lock]]("people_locks.html")
	keysPage     = newPeoplePage[peopleList[listedKey]]("people_keys.html")
)

// userFilters are the values of "show".
var userFilters = map[string]func(authn.User) bool{
	"enrolled":   func(user authn.User) bool { return user.Enrolled },
	"unenrolled": func(user authn.User) bool { return !user.Enrolled },
	"invited":    func(user authn.User) bool { return !user.InvitedUntil.IsZero() },
	"locked":     func(user authn.User) bool { return !user.LockedUntil.IsZero() },
	"disabled":   func(user authn.User) bool { return user.Disabled },
}

// A listedUser has the groups that the configuration gives, and none of an identity provider.
type listedUser struct {
	authn.User
	Groups []string
}

func (c *Console) showUsers(r *request) error {
	users, err := c.People.Accounts.List(r.Context())
	if err != nil {
		return err
	}
	show := r.URL.Query().Get("show")
	if show != "disabled" { // a disabled name may outlast its key, and must still be found
		users = slices.DeleteFunc(users, func(user authn.User) bool { return isKeyName(user.Name) })
	}
	if wanted := userFilters[show]; wanted != nil {
		users = slices.DeleteFunc(users, func(user authn.User) bool { return !wanted(user) })
	}
	slices.SortStableFunc(users, func(a, b authn.User) int { return cmp.Compare(policy.Fold(a.Name), policy.Fold(b.Name)) })
	listed, directory := make([]listedUser, len(users)), audience.Directory(c.Site, c.Rules)
	for i, user := range users {
		listed[i].User = user
	}
	list := listOf(r, listed, func(user listedUser) []string { return []string{user.Name, user.Email} })
	for i, user := range list.Rows {
		list.Rows[i].Groups, _ = directory.Lookup(user.Name, nil) // the user's own page says if they are kept out
	}
	return usersPage.show(r, list)
}

// sessionsOf returns this site's sessions, of one user or of all, the last used first.
func (c *Console) sessionsOf(r *request, user string) ([]admin.Session, error) {
	sessions, err := c.People.ListSessions(r.Context(), admin.Selection{User: user, OfSite: c.OwnsSession})
	slices.SortStableFunc(sessions, func(a, b admin.Session) int { return b.LastUsed.Compare(a.LastUsed) })
	return sessions, err
}

func (c *Console) showSessions(r *request) error {
	sessions, err := c.sessionsOf(r, "")
	if err != nil {
		return err
	}
	return sessionsPage.show(r, listOf(r, sessions, func(s admin.Session) []string {
		return []string{s.User, s.RoleLogin, s.Address, s.Installation, s.ID}
	}))
}

func (c *Console) showLocks(r *request) error {
	locks, err := c.People.Accounts.Locks(r.Context())
	if err != nil {
		return err
	}
	return locksPage.show(r, listOf(r, locks, func(lock authn.Lock) []string { return []string{lock.Account, lock.Address} }))
}

// A listedKey is a key with how it stands now.
type listedKey struct {
	apikey.Listing
	Status   string // see [apikey.Key.State]
	EndsSoon bool
	Disabled bool
	// A key that is active can still do nothing if no rule file has its scope, or the site's lists keep it out.
	NoScope, NotAdmitted bool
}

func isKeyName(name string) bool { return strings.HasPrefix(policy.Fold(name), apikey.UserPrefix) }

// keysOfSite leaves out those that are made for another site.
func (c *Console) keysOfSite(r *request) ([]listedKey, error) {
	const soon = 14 * 24 * time.Hour
	all, err := c.Keys.Keys.List(r.Context())
	if err != nil {
		return nil, err
	}
	disabled, err := c.People.Accounts.Disabled(r.Context())
	directory := audience.Directory(c.Site, c.Rules)
	var keys []listedKey
	for _, key := range all {
		if audience.MayServe(c.Site, key.Site) {
			_, notAdmitted := directory.Lookup(key.User(), key.Groups)
			keys = append(keys, listedKey{
				Listing: key, Status: key.State(time.Now()), EndsSoon: time.Until(key.Expires) < soon, Disabled: directory.IsAmong(key.User(), disabled),
				NoScope: !audience.HasScope(c.Rules, key.Scope), NotAdmitted: notAdmitted != nil,
			})
		}
	}
	return keys, err
}

// findKey takes a name such as key:powerbi.
func (c *Console) findKey(r *request, user string) (listedKey, error) {
	keys, err := c.keysOfSite(r)
	i := slices.IndexFunc(keys, func(key listedKey) bool { return policy.Fold(key.User()) == policy.Fold(user) })
	if err != nil || i < 0 {
		return listedKey{}, cmp.Or[error](err, errNoKey)
	}
	return keys[i], nil
}

func (c *Console) showKeys(r *request) error {
	keys, err := c.keysOfSite(r)
	if err != nil {
		return err
	}
	return keysPage.show(r, listOf(r, keys, func(key listedKey) []string {
		return append([]string{key.User(), key.Scope, key.BackendUser}, key.Groups...)
	}))
}
