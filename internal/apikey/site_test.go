package apikey

import "testing"

func TestThePartsOfASite(t *testing.T) {
	for site, want := range map[string][3]string{
		"":                     {},
		"erp.example.com":      {"erp.example.com", "", ""},
		"erp.example.com:8443": {"erp.example.com", "8443", ""},
		":8443/test":           {"", "8443", "/test"},
		"erp.example.com/":     {"erp.example.com", "", "/"},
		"2001:db8::1":          {"2001:db8::1", "", ""},
		"[::1]:8443/a:b":       {"::1", "8443", "/a:b"},
	} {
		host, port, path := SplitSite(site)
		if got := [3]string{host, port, path}; got != want || JoinSite(host, port, path) != site {
			t.Errorf("%q: got %q and %q, want %q", site, got, JoinSite(host, port, path), want)
		}
	}
}
