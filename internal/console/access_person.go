package console

import (
	"errors"
	"slices"
	"time"

	"example.com/postern/internal/audience"
	"example.com/postern/internal/catalog"
	"example.com/postern/internal/refusal"
	"example.com/postern/webaccess"
)

// A viewedPerson is a user or a key, with the groups and the scope that the gateway would give them.
type viewedPerson struct {
	audience.Caller
	Missing bool   // it is no key of this site
	Unknown bool   // nothing at the gateway has this user's name
	KeptOut string // why they cannot sign in, if so

	// What is known of the groups that an identity provider gives, at a site where one does.
	ProviderUnknown bool
	ProviderSeen    time.Time
}

func (c *Console) viewAs(r *request, name string, rules *webaccess.Rules, names *catalog.Names) (*viewedPerson, error) {
	person, err := c.findPerson(r, name)
	if err == nil && person.KeptOut == "" && !rules.ForScope(nil, person.Scope).DecideScope().Allowed {
		person.KeptOut = "These rules have no [scope " + person.Scope + "], so the key can do nothing."
	}
	if err == nil && !isKeyName(name) && len(person.Groups) == 0 {
		person.Unknown, err = c.lacksUser(r, name, names)
	}
	return person, err
}

// lacksUser asks the store last, since that reads all its users.
func (c *Console) lacksUser(r *request, name string, names *catalog.Names) (bool, error) {
	if directory := audience.Directory(c.Site, c.Rules); directory.IsAmong(name, slices.Concat(directory.Users(), names.Users)) {
		return false, nil
	}
	if c.Site.Passthrough {
		return c.Traffic != nil, nil
	}
	_, err := c.findUser(r, name)
	if errors.Is(err, errNoName) {
		return true, nil
	}
	return false, err
}

func (c *Console) findPerson(r *request, name string) (*viewedPerson, error) {
	person := &viewedPerson{Caller: audience.Caller{Kind: audience.User, Name: name}, Missing: isKeyName(name)}
	if c.Site.Passthrough {
		return person, nil
	}
	directory := audience.Directory(c.Site, c.Rules)
	var given []string // by the key, or by a provider
	if isKeyName(name) {
		key, err := c.findKey(r, name)
		if errors.Is(err, errNoKey) {
			return person, nil
		} else if err != nil {
			return nil, err
		}
		person, given = &viewedPerson{Caller: audience.Caller{Kind: audience.Key, Name: key.User(), Scope: key.Scope}}, key.Groups
		if !audience.IsGoodAt(c.Site, key.Listing, time.Now()) {
			person.KeptOut = "The key is " + key.Status + ", so it gets nothing."
		}
	} else if c.Site.ClaimsGroups {
		var seen bool
		if c.Traffic != nil {
			isUser := func(logged string) bool { return directory.IsAmong(logged, []string{name}) }
			given, person.ProviderSeen, seen = c.Traffic.Snapshot(r.Context()).LastGroups(isUser)
		}
		person.ProviderUnknown = !seen
	}
	var notAdmitted error
	person.Groups, notAdmitted = directory.Lookup(person.Name, given)
	disabled, err := c.People.Accounts.Disabled(r.Context())
	switch {
	case person.KeptOut != "":
	case directory.IsAmong(person.Name, disabled):
		person.KeptOut = "An administrator has disabled this name, so it gets nothing."
	case notAdmitted != nil && person.ProviderUnknown && len(c.Site.AllowGroups) > 0:
		person.KeptOut = "This name can sign in only if the identity provider puts it in a group of allow_groups."
	case notAdmitted != nil:
		person.KeptOut = "This name cannot sign in, so it gets nothing. " + refusal.From(notAdmitted).Error()
	}
	return person, err
}

// knownUsers returns names to choose from. Any other can be typed.
func (c *Console) knownUsers(names *catalog.Names) []string {
	const most = 300
	users := slices.Concat(audience.Directory(c.Site, c.Rules).Users(), names.Users)
	users = users[:min(len(users), most)]
	slices.Sort(users)
	return slices.Compact(users)
}
