package audience

import (
	"path"
	"slices"
	"strings"
	"time"

	"example.com/postern/internal/apikey"
	"example.com/postern/internal/review"
	"example.com/postern/webaccess"
)

// KeysAt returns the keys that work at a site.
func KeysAt(site review.Site, source *webaccess.Source, keys []apikey.Listing, now time.Time) (callers []Caller) {
	directory := Directory(site, source)
	for _, key := range keys {
		groups, notAdmitted := directory.Lookup(key.User(), key.Groups)
		if notAdmitted == nil && IsGoodAt(site, key, now) {
			callers = append(callers, Caller{Kind: Key, Name: key.User(), Groups: groups, Scope: key.Scope})
		}
	}
	return callers
}

// HasScope reports whether the rules of any shortname have the scope.
func HasScope(source *webaccess.Source, scope string) bool {
	return slices.ContainsFunc(append(source.Shortnames(), ""), func(shortname string) bool {
		return source.Rules(shortname).ForScope(nil, scope).DecideScope().Allowed
	})
}

// IsGoodAt reports whether a site takes a key's secret. Its lists may still keep the key out.
func IsGoodAt(site review.Site, key apikey.Listing, now time.Time) bool {
	works := key.State(now) == apikey.Active || key.Revoked.IsZero() && now.Before(key.OldUntil)
	return works && !site.Passthrough && MayServe(site, key.Site)
}

// MayServe reports whether a key's site, or any for "", may be this one. A host name of the site's
// that has a placeholder stands for any.
func MayServe(site review.Site, keySite string) bool {
	host, port, sitePath := apikey.SplitSite(keySite)
	lacks := func(known []string, part string) bool {
		return part != "" && len(known) > 0 && !slices.Contains(known, part)
	}
	if lacks(site.Ports, port) || lacks(site.Paths, sitePath) {
		return false
	}
	return host == "" || len(site.Hosts) == 0 || slices.ContainsFunc(site.Hosts, func(pattern string) bool {
		matches, err := path.Match(strings.ToLower(pattern), host)
		return matches || err != nil || strings.Contains(pattern, "{")
	})
}
