package authn

import (
	"slices"
	"testing"

	"example.com/postern/internal/refusal"
)

func TestADirectoryGivesWhatALoginGets(t *testing.T) {
	groups := map[string][]string{"limited": {"alice", "carol#pm"}, "granting": {"bob", "dan"}, "robots": {"dan#job"}}
	for _, c := range []struct {
		user    string
		claimed []string
		edit    func(*Config)
		groups  []string
		reason  refusal.Reason
	}{
		{user: "ALICE", groups: []string{"limited"}},
		{user: "erin"},
		{user: "alice@corp", reason: refusal.AmbiguousName},
		{user: "alice@corp", edit: func(c *Config) { c.AccountDomains = []string{"corp"} }, groups: []string{"limited"}},
		{user: "alice@corp", edit: func(c *Config) { c.LocalUsers = true }, reason: refusal.AmbiguousName},
		{user: "bob@corp", edit: func(c *Config) { c.LocalUsers = true }},
		{user: "alice@corp", edit: onlySignOn, reason: refusal.AmbiguousName},
		{user: "alice@corp", edit: onlySignOn, claimed: []string{"limited"}, groups: []string{"limited"}},
		{user: "https://id.example.com|alice", edit: onlySignOn, reason: refusal.AmbiguousName},
		{user: "https://other.example.com|alice", edit: onlySignOn},
		{user: "carol", groups: []string{"limited"}},
		{user: "carol", edit: onlySignOn, reason: refusal.AmbiguousName},
		{user: "bob@corp", reason: refusal.AmbiguousName},
		{user: "bob@corp", edit: func(c *Config) { c.Keytab = "a.keytab" }},
		{user: "erin@corp", edit: func(c *Config) { c.AllowUsers = []string{"*@corp"} }, reason: refusal.NotAdmitted},
		{user: "erin@corp", edit: func(c *Config) { c.AllowUsers, c.Keytab = []string{"*@corp"}, "a.keytab" }},
		{user: "dan", edit: sparesRobots, groups: []string{"granting", "robots"}},
		{user: "dan#job", edit: sparesRobots, groups: []string{"robots"}},
		{user: "key:bi", edit: onlySignOn, claimed: []string{"granting"}, groups: []string{"granting"}},
	} {
		config := Config{Groups: groups, Roles: true, OnlyGrants: func(group string) bool { return group != "limited" }}
		if c.edit != nil {
			c.edit(&config)
		}
		got, err := NewDirectory(config).Lookup(c.user, c.claimed)
		if !slices.Equal(got, c.groups) || (err == nil) != (c.reason == "") || err != nil && !refusal.Is(err, c.reason) {
			t.Errorf("%s, with %+v: got %q, %v; want %q, %s", c.user, config, got, err, c.groups, c.reason)
		}
	}
}

func onlySignOn(c *Config) {
	c.NoPasswords, c.OIDC = true, []OIDCConfig{{Issuer: "https://id.example.com"}}
}

func sparesRobots(c *Config) { c.OTP = &OTPConfig{ExceptGroups: []string{"robots"}} }
