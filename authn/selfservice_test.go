package authn

import "testing"

func TestSamePerson(t *testing.T) {
	site := &Authenticator{roster: newRoster(nil, newNaming([]string{"corp"}, true))}
	password := func(name string) Identity { return Identity{Name: name, CheckedBy: byBackend} }
	signOn := func(name string) Identity { return Identity{Name: name, CheckedBy: "https://login.example"} }
	relayed := func(name string) Identity { return Identity{Name: name, CheckedBy: byRelay} }
	key := Identity{Name: "key:reports", CheckedBy: byKey}
	for _, test := range []struct {
		x, y Identity
		same bool
	}{
		{password("alice"), password(`CORP\Alice`), true},
		{password("alice"), signOn("alice@corp"), true},
		{password("Søren"), signOn("søren"), true},
		{signOn("alice@other.example"), signOn("Alice@other.example"), true},
		{Identity{Name: "alice", CheckedBy: byBackend, RelayName: "101"}, relayed("101"), true},

		{password("alice"), password("bob"), false},
		{password("alice"), password("alicé"), false},
		{password("alice"), password("alice@other.example"), false},
		{password("alice@other.example"), signOn("alice@other.example"), false},
		{signOn("alice"), signOn("https://partner.example|alice"), false},
		{signOn("alice"), signOn("ａlice"), false},
		{password("101"), relayed("101"), false},
		{relayed(""), relayed(""), false},
		{key, key, false},
	} {
		if site.SamePerson(test.x, test.y) != test.same || site.SamePerson(test.y, test.x) != test.same {
			t.Errorf("%q by %s and %q by %s: want %t", test.x.Name, test.x.CheckedBy, test.y.Name, test.y.CheckedBy, test.same)
		}
	}
}
