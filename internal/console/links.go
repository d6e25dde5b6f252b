package console

import (
	"net/url"
	"strconv"
)

// The addresses by which the pages lead to each other.

// ruleURL leads to a line of a file as it is on disk.
func ruleURL(file string, line int) string {
	return link("/rules", "file", file, "line", lineText(line))
}

// verdictURL leads to a line of the version that has judged: in the editor while the disk has that
// version, and otherwise in the history.
func verdictURL(file, version string, line int) string {
	return link("/rules", "file", file, "version", version, "line", lineText(line))
}

// versionURL leads to a line of the rules as they once were.
func versionURL(version string, line int) string {
	return link("/rules/history/"+url.PathEscape(version), "line", lineText(line))
}

// hideURL opens the editor with an unsaved edit that hides fields from a group, or from a scope, or
// with neither from everybody else. The editor's own form names the file, so its action has none.
func hideURL(file, group, scope string, fields []string) string {
	pairs := []string{"file", file, "group", group, "scope", scope}
	for _, field := range fields {
		pairs = append(pairs, "hide", field)
	}
	return link("/rules", pairs...)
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
			query.Add(pairs[i], pairs[i+1])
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
