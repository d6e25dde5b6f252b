package ledgersmb

import "strings"

// Panes returns the panes that a container has in the rules.
func Panes() []string { return []string{pane} }

// Containers returns every container, by the name that the rules know.
func Containers() []string {
	names := make([]string, len(resources))
	for i, r := range resources {
		names[i] = r.container()
	}
	return names
}

// IsKeyed reports whether a path leads into the one object whose members are named by numbers.
func IsKeyed(path string) bool { return strings.HasPrefix(path, taxes+".") }
