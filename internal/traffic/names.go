package traffic

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/policy"
)

// Names are those that a log has seen. Each list is sorted. They are shared, and must not be changed.
//
// Anybody can ask for a name that does not exist. So a name counts only if the backend has sent it,
// or if a request with it has succeeded.
type Names struct {
	Containers    []Container
	Refused       []Container // as named by the requests that a rule has refused, so they need not exist
	Services      []string
	Users, Groups []string // of those whose requests were judged
	Installations []string // all that have served a container, whichever one was asked for
}

// A Container has its fields and its actions as pane.name, in lower case.
type Container struct {
	Name            string
	Fields, Actions []string
}

// A namesCache holds the last answer for each installation, until the tables have new parts.
type namesCache struct {
	sync.Mutex
	version [5]int64
	byName  map[string]*Names
}

// Names returns the names that were seen at an installation, or with "" at any. While the log has
// nothing new, it returns the same pointer. Otherwise it goes through all of it, which for a large one
// takes some tenths of a second.
func (l *Log) Names(ctx context.Context, installation string) *Names {
	s, cache := l.Snapshot(ctx), &l.names
	cache.Lock()
	defer cache.Unlock()
	const mostInstallations = 16
	version := [...]int64{int64(len(s.callers)), int64(len(s.outcomes)), int64(len(s.requests)), int64(len(s.replies)), nanos(s.Horizon)}
	if cache.byName == nil || cache.version != version || len(cache.byName) > mostInstallations {
		cache.version, cache.byName = version, map[string]*Names{}
	}
	if cache.byName[installation] == nil {
		cache.byName[installation] = s.names(installation)
	}
	return cache.byName[installation]
}

type set map[string]bool

func (s set) sorted() []string {
	delete(s, "")
	return slices.Sorted(maps.Keys(s))
}

type members struct{ fields, actions set }

type containerSet map[string]members

type nameCollector struct {
	containers, refused                    containerSet
	services, users, groups, installations set
}

func (t *tables) names(installation string) *Names {
	c := nameCollector{containerSet{}, containerSet{}, set{}, set{}, set{}, set{}}
	callers, served, refused, replies := make([]bool, len(t.callers)), make([]bool, len(t.requests)), make([]bool, len(t.requests)), make([]bool, len(t.replies))
	isNew := func(seen []bool, number int32) bool {
		was := seen[number]
		seen[number] = true
		return !was
	}
	atInstallation := make([]bool, len(t.callers))
	sections := map[[2]int]bool{}
	for row := range t.rowsIn(audit.Period{}) {
		who, o := &t.callers[row.caller], &t.outcomes[row.outcome]
		if !o.wasJudged() {
			continue
		}
		succeeded := o.succeeded()
		wanted := installation == "" || strings.EqualFold(installation, who.installation)
		if wanted && isNew(callers, row.caller) {
			c.addCaller(who)
		}
		if succeeded && !atInstallation[row.caller] && slices.ContainsFunc(t.requests[row.request].Operations, reachesContainer) {
			atInstallation[row.caller], c.installations[policy.Fold(who.installation)] = true, true
		}
		switch {
		case !wanted:
			continue
		case succeeded && isNew(served, row.request):
			c.addFacts(c.containers, &t.requests[row.request])
		case o.verdict == audit.Refused && isNew(refused, row.request):
			c.addFacts(c.refused, &t.requests[row.request])
		}
		if reply := &t.replies[row.reply]; isNew(replies, row.reply) {
			if panes := [2]int(reply.key[:2]); !sections[panes] {
				sections[panes] = true
				c.addPanes(reply.Panes)
			}
			c.addParts(reply.Parts)
		}
	}
	return &Names{
		Containers: c.containers.sorted(), Refused: c.refused.sorted(),
		Services: c.services.sorted(), Users: c.users.sorted(), Groups: c.groups.sorted(), Installations: c.installations.sorted(),
	}
}

func reachesContainer(op policy.Operation) bool { return op.Endpoint != policy.Service }

func (c *nameCollector) addCaller(who *caller) {
	c.users[who.user] = true
	for _, group := range who.groups {
		c.groups[group] = true
	}
}

func (s containerSet) container(name string) members {
	name = policy.Fold(name)
	if _, known := s[name]; !known {
		s[name] = members{set{}, set{}}
	}
	return s[name]
}

func (s containerSet) sorted() (containers []Container) {
	for _, name := range slices.Sorted(maps.Keys(s)) {
		containers = append(containers, Container{name, s[name].fields.sorted(), s[name].actions.sorted()})
	}
	return containers
}

func (c *nameCollector) addOperation(to containerSet, op policy.Operation) {
	if op.Endpoint == policy.Service {
		c.services[op.Container] = true
	} else if container := to.container(op.Container); op.Action != "" {
		container.actions[policy.Fold(op.Pane+"."+op.Action)] = true
	}
}

func (c *nameCollector) addFacts(to containerSet, facts *policy.Facts) {
	for _, op := range facts.Operations {
		c.addOperation(to, op)
	}
	for _, field := range facts.Fields {
		container, member, _ := strings.Cut(field.Name, "/")
		if (field.Use == policy.Named || field.Use == policy.Written) && member != "" {
			to.container(container).fields[member] = true
		}
	}
}

func (c *nameCollector) addPanes(panes []policy.Fields) {
	for _, pane := range panes {
		if pane.Holds == policy.Words || pane.SharedWith != "" {
			continue // those need not be fields, or not of this pane
		}
		fields := c.containers.container(pane.Container).fields
		for _, name := range slices.Concat(pane.Shown, pane.Masked, pane.Hidden) {
			fields[policy.Fold(pane.Pane+"."+name)] = true
		}
	}
}

func (c *nameCollector) addParts(parts []policy.Part) {
	for _, part := range parts {
		for _, facts := range part.Needs {
			for _, op := range facts.Operations {
				c.addOperation(c.containers, op)
			}
		}
	}
}
