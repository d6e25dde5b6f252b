package impact

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/postern/internal/audit"
)

// latestGroups are those of the last request. A scope only narrows what a key's groups give it, so
// a key that takes a user's place needs the user's groups too.
type latestGroups struct {
	names      []string
	at         time.Time
	seen, vary bool
}

func (g *latestGroups) note(request *audit.Request) {
	differ := !slices.Equal(g.names, request.Groups)
	g.seen, g.vary = true, g.vary || g.seen && differ
	if !request.Time.Before(g.at) {
		if g.at = request.Time; differ {
			g.names = slices.Clone(request.Groups)
		}
	}
}

// GroupFlags returns the flags that give a key the groups of the last request, or "" if it had none.
func (n *Needs) GroupFlags() string {
	flags := make([]string, len(n.groups.names))
	for i, name := range n.groups.names {
		if !plainName.MatchString(name) {
			name = strconv.Quote(name)
		}
		flags[i] = "--group " + name
	}
	return strings.Join(flags, " ")
}

// GroupsVary reports whether some requests had other groups than the last.
func (n *Needs) GroupsVary() bool { return n.groups.vary }
