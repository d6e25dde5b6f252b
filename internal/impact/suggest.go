package impact

import (
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

// Needs are what recorded traffic has used. The zero value has used nothing.
type Needs struct {
	// Scope, if it is set, asks for a [scope NAME] in place of a whole file.
	Scope string

	Succeeded, Failed int  // requests
	hasFormat1        bool // whose lines do not name services
	operations        map[policy.Operation]bool
	obstructed        map[string]*obstructed
	groups            latestGroups
}

// An Allowance is all that one list must allow.
type Allowance struct {
	List     webaccess.List `json:"list"`
	Patterns []string       `json:"include"` // each matches one name
}

// Add notes a request, if it succeeded. Anybody can ask for a name that does not exist.
func (n *Needs) Add(request *audit.Request) {
	if request.Verdict == audit.Refused || request.Status >= http.StatusBadRequest {
		n.Failed++
		return
	}
	if n.Succeeded++; n.operations == nil {
		n.operations, n.obstructed = map[policy.Operation]bool{}, map[string]*obstructed{}
	}
	n.hasFormat1 = n.hasFormat1 || request.Format == 1
	n.noteObstacles(request)
	n.groups.note(request)
	n.add(request.Request)
	// A reply may hold the records of containers that the request does not name.
	for _, part := range request.Reply.Parts {
		if part.Kind != policy.Link && !part.Removed {
			for _, facts := range part.Needs {
				n.add(facts)
			}
		}
	}
	n.addPrintouts(request)
	for _, pane := range request.Reply.Panes {
		// A name without its value may be no more than a link's.
		if pane.Endpoint != "" && pane.Holds == policy.Values && len(pane.Shown) > 0 {
			n.operations[policy.Operation{Container: pane.Container, Endpoint: pane.Endpoint}] = true
		}
	}
}

// addPrintouts adds the service that an action's reply links to. That link goes if the service is
// closed, and the download itself may have been made without credentials.
func (n *Needs) addPrintouts(request *audit.Request) {
	if !slices.ContainsFunc(request.Request.Operations, func(op policy.Operation) bool { return op.Action != "" }) {
		return
	}
	for _, part := range request.Reply.Parts {
		for _, facts := range part.OneOf {
			if !part.Removed && len(facts.Operations) == 1 && facts.Operations[0].Endpoint == policy.Service {
				n.add(facts)
			}
		}
	}
}

func (n *Needs) add(facts policy.Facts) {
	for _, op := range facts.Operations {
		n.operations[op] = true
	}
	for _, obstacle := range facts.Obstacles {
		for _, condition := range obstacle.If {
			if condition.Name != "" && policy.Kind(condition.List).IsContainer() {
				n.operations[policy.Operation{Container: condition.Name, Endpoint: policy.Endpoint(condition.List)}] = true
			}
		}
	}
}

// Allowances returns the narrowest rules that allow the traffic. They leave the fields open, and
// outside a scope the actions too.
func (n *Needs) Allowances() []Allowance {
	used := map[webaccess.List]map[string]bool{}
	use := func(list webaccess.List, name string) {
		if used[list] == nil {
			used[list] = map[string]bool{}
		}
		used[list][patternFor(list, name)] = true
	}
	for op := range n.operations {
		if use(webaccess.List(op.Endpoint), op.Container); op.Writes {
			use(webaccess.Write, op.Container)
		}
		if op.Action != "" {
			use(webaccess.Action, policy.Name(op.Container, op.Pane, op.Action))
		}
	}
	for op := range n.operations {
		// Either list opens an entry point; a filter would list every record.
		if op.Endpoint == policy.Entry && !used[webaccess.Filter][patternFor(webaccess.Filter, op.Container)] {
			use(webaccess.Data, op.Container)
		}
	}
	lists := []webaccess.List{webaccess.Specification, webaccess.Filter, webaccess.Data, webaccess.Write}
	if n.Scope != "" {
		lists = append(lists, webaccess.Action)
	}
	if n.mayHaveServiceRules() && (n.Scope != "" || used[webaccess.Service] != nil && !n.hasFormat1) {
		lists = append(lists, webaccess.Service)
	}
	allowances := make([]Allowance, len(lists))
	for i, list := range lists {
		allowances[i] = Allowance{list, slices.Sorted(maps.Keys(used[list]))}
	}
	return allowances
}

// mayHaveServiceRules is false for the traffic of another backend than Maconomy.
func (n *Needs) mayHaveServiceRules() bool {
	for op := range n.operations {
		if namespace, _, _ := strings.Cut(op.Container, ":"); namespace == "ro" || namespace == "moneyworks" || namespace == "ledgersmb" {
			return false
		}
	}
	return true
}

// Lines returns the allowances as a rule file, or as a scope to add to one.
func (n *Needs) Lines() ([]string, error) {
	lines := n.lines()
	if _, err := n.parse(lines); err != nil {
		return nil, err
	}
	return lines, nil
}

// parse returns the view that the lines give.
func (n *Needs) parse(lines []string) (*webaccess.View, error) {
	rules, err := webaccess.Parse("the suggestion", []byte(strings.Join(lines, "\n")))
	if n.Scope != "" && (err != nil || len(rules.Scopes()) != 1 || !rules.ForScope(nil, n.Scope).DecideScope().Allowed) {
		return nil, fmt.Errorf("%q cannot be the name of a scope; leave out quotation marks, #, invisible characters and extra spaces", n.Scope)
	}
	return rules.ForScope(nil, n.Scope), err
}

func (n *Needs) lines() []string {
	lines := []string{"# The containers that the recorded traffic used. All others are closed."}
	if n.Scope != "" {
		name := n.Scope
		if strings.ContainsAny(name, ",[]") {
			name = `"` + name + `"`
		}
		// The first, empty line ends whatever the file that this is added to ends with.
		lines = []string{"", "[scope " + name + "]", "# What the recorded traffic used. All else is closed, but the fields are not narrowed."}
		if flags := n.GroupFlags(); flags != "" {
			lines = append(lines, "# For the same rules and limits as the user had, create the key with "+flags+".")
		}
	}
	for _, a := range n.Allowances() {
		if n.Scope == "" { // so that the list stays closed when its last name is struck out
			lines = append(lines, "", string(a.List)+".exclude = *")
		}
		if len(a.Patterns) > 0 {
			lines = append(lines, string(a.List)+".include =")
		}
		for _, pattern := range a.Patterns {
			lines[len(lines)-1] += ` \`
			lines = append(lines, "    "+pattern)
		}
	}
	return lines
}

var plainName = regexp.MustCompile(`^\w[\w.-]*(:[\w.-]+(/[\w.-]+)?)?$`)

// patternFor returns a word that matches one name of a list, and can be read as nothing else.
func patternFor(list webaccess.List, name string) string {
	if head, _, _ := strings.Cut(name, "/"); !strings.Contains(head, ":") && list != webaccess.Service {
		name = "maconomy:" + name
	}
	if plainName.MatchString(name) && strings.Contains(name, "/") == (list == webaccess.Action) {
		return policy.Fold(name)
	}
	var escaped strings.Builder
	for _, r := range name {
		if r == ':' || 'a' <= r && r <= 'z' || '0' <= r && r <= '9' {
			escaped.WriteRune(r)
		} else {
			fmt.Fprintf(&escaped, `\x{%x}`, r)
		}
	}
	return "/" + escaped.String() + "/"
}
