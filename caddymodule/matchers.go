package caddymodule

import (
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

// match reports whether a request meets the matchers of all the blocks.
func (b blocks) match(r *http.Request) bool {
	return !slices.ContainsFunc(b, func(each *block) bool {
		matches, err := each.MatcherSets.AnyMatchWithError(r)
		return !matches || err != nil
	})
}

// matchers returns all that the blocks have.
func (b blocks) matchers() (all caddyhttp.MatcherSet) {
	for _, each := range b {
		for _, matcher := range slices.Concat(each.MatcherSets...) {
			all = append(all, asWritten(matcher))
		}
	}
	return all
}

// hosts returns the host names that the blocks' matchers list.
func (b blocks) hosts() (hosts []string) {
	for _, matcher := range b.matchers() {
		if names, ok := matcher.(*caddyhttp.MatchHost); ok {
			hosts = append(hosts, *names...)
		}
	}
	return hosts
}

func (b blocks) admitHost(host string) bool { return admit[*caddyhttp.MatchHost](b, host, "/") }

func (b blocks) admitPath(path string) bool { return admit[*caddyhttp.MatchPath](b, "", path) }

// admit reports whether the matchers of one type, such as those for the host, let a URL through.
// Other matchers are taken to pass.
func admit[M caddyhttp.RequestMatcherWithError](b blocks, host, path string) bool {
	probe := probeFor(host, path)
	passes := func(set caddyhttp.MatcherSet) bool {
		for _, matcher := range set {
			if matcher, ok := asWritten(matcher).(M); ok {
				if matches, err := matcher.MatchWithError(probe); !matches || err != nil {
					return false
				}
			}
		}
		return true
	}
	return !slices.ContainsFunc(b, func(each *block) bool {
		return len(each.MatcherSets) > 0 && !slices.ContainsFunc(each.MatcherSets, passes)
	})
}

// probeFor makes a request that is only shown to matchers.
func probeFor(host, path string) *http.Request {
	probe := &http.Request{Method: http.MethodGet, Host: host, URL: &url.URL{Path: path}, Header: http.Header{}}
	return caddyhttp.PrepareRequest(probe, caddy.NewReplacer(), nil, new(caddyhttp.Server))
}

func goesByMoreThanPath(matcher any) bool {
	switch matcher := asWritten(matcher).(type) {
	case *caddyhttp.MatchPath, *caddyhttp.MatchPathRE:
		return false
	case *caddyhttp.MatchNot:
		return slices.ContainsFunc(slices.Concat(matcher.MatcherSets...), goesByMoreThanPath)
	}
	return true
}

// samplePaths returns a path for each pattern of the blocks' path matchers.
func (b blocks) samplePaths() (paths []string) {
	for _, matcher := range b.matchers() {
		if patterns, ok := matcher.(*caddyhttp.MatchPath); ok {
			for _, pattern := range *patterns {
				paths = append(paths, samplePath(pattern))
			}
		}
	}
	return paths
}

var wildcards = strings.NewReplacer("/**", "/x", "/*", "/x", "*", "/x")

func samplePath(pattern string) string { return wildcards.Replace(pattern) }

func isA[M caddyhttp.RequestMatcherWithError](matcher any) bool {
	_, ok := matcher.(M)
	return ok
}

// allAre reports whether the blocks have no matchers but those of one type.
func allAre[M caddyhttp.RequestMatcherWithError](b blocks) bool {
	return !slices.ContainsFunc(b.matchers(), func(matcher any) bool { return !isA[M](matcher) })
}

func describeCondition(sets caddyhttp.MatcherSets) string {
	var texts []string
	for _, set := range sets {
		texts = append(texts, describeMatchers(set))
	}
	return strings.Join(texts, " or ")
}

func describeMatchers(set caddyhttp.MatcherSet) string {
	var texts []string
	for _, matcher := range set {
		matcher = asWritten(matcher)
		settings, _ := json.Marshal(matcher) // they were read from JSON
		text := caddy.GetModuleID(matcher) + string(settings)
		if not, ok := matcher.(*caddyhttp.MatchNot); ok { // its JSON is emptied as it is loaded
			for _, inner := range not.MatcherSets {
				text += "(" + describeMatchers(inner) + ")"
			}
		}
		texts = append(texts, text)
	}
	slices.Sort(texts) // Caddy loads a set's matchers in no fixed order
	return strings.Join(texts, " ")
}
