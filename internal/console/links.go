package console

import (
	"net/url"
	"strconv"
)

// The addresses by which the pages lead to each other.

// ruleURL leads to a line of a file that is in force.
func ruleURL(file string, line int) string {
	return link("/rules", "file", file, "line", lineText(line))
}

// versionURL leads to a line of the rules as they once were.
func versionURL(version string, line int) string {
	return link("/rules/history/"+url.PathEscape(version), "line", lineText(line))
}

// hideURL opens the editor with an unsaved edit that hides a field from a group, or from
// a scope, or with neither from everybody else.
func hideURL(file, field, group, scope string) string {
	return link("/rules", "file", file, "hide", field, "group", group, "scope", scope)
}

// activityURL leads to a search by one of user, field, container, request_id, reason and verdict.
func activityURL(by, value string) string { return link("/activity", by, value) }

// accessURL leads to the grid as one user or key sees it.
func accessURL(user string) string { return link("/access", "as", user) }

// userURL leads to a user's or a key's own page.
func userURL(user string) string { return link("/people/user", "name", user) }

// link adds pairs of names and values to a path, and leaves out the empty values.
func link(path string, pairs ...string) string {
	query := url.Values{}
	for i := 0; i < len(pairs); i += 2 {
		if pairs[i+1] != "" {
			query.Set(pairs[i], pairs[i+1])
		}
	}
	if len(query) == 0 {
		return path
	}
	return path + "?" + query.Encode()
}

func lineText(line int) string {
	if line == 0 {
		return ""
	}
	return strconv.Itoa(line)
}
