package inquiry

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/policy"
	"example.com/postern/webaccess"
)

// A Delivery is what a client got of a field.
type Delivery string

// The deliveries. A request in which the field was hidden, or absent, has none.
const (
	Delivered  Delivery = "delivered"
	Masked     Delivery = "masked"
	CannotTell Delivery = "cannot tell"
)

// An Exposure is what the log tells of a field in one request.
type Exposure struct {
	Delivery Delivery `json:"delivery,omitempty"`
	Fields   string   `json:"fields,omitempty"` // the full names, parted by spaces
	Why      string   `json:"why,omitempty"`    // why the log cannot tell
}

// A FieldSummary counts requests by what the log tells of the field in them.
type FieldSummary struct {
	Delivered  int `json:"delivered"`
	Masked     int `json:"masked"`
	CannotTell int `json:"cannot_tell"`

	// The rest are not among the findings.
	Hidden int `json:"hidden"`
	// Withheld replies had the field, and went out without their body.
	Withheld int `json:"withheld"`
	// Named requests were served, and searched on the field, sorted by it or wrote it.
	Named int `json:"named"`
	// Uninspected ones were served by a service or on an opened path, which may return any file.
	Uninspected int `json:"uninspected"`
	// Namesakes are fields of the same name in other panes and containers that were delivered.
	Namesakes []string `json:"namesakes"`
}

// A fieldSearch puts each request to rules that hide just the wanted fields. What those rules would
// take out of the reply is the field, and where they would refuse because something could not be
// inspected, the log cannot tell.
type fieldSearch struct {
	rules     *webaccess.View
	namesakes *webaccess.View // rules that hide the field's name in every pane
	rights    policy.Rights
	pieces    []string // of text, one for each field, that all of its names have

	requests memo[int, requestTrace]
	panes    memo[int, paneTrace]
	parts    memo[int, string]

	summary       FieldSummary
	namesakesSeen map[string]bool
}

// A requestTrace is what a request's facts tell of the field.
type requestTrace struct {
	obstacle string // what could not be inspected
	names    bool   // it uses the field
	bare     bool   // and its reply may be the field's value, without a name beside it
	reaches  bool   // it reaches a container that may have the field
	service  bool
}

// A paneTrace is the wanted fields in a reply, each list as in [Exposure.Fields].
type paneTrace struct{ shown, masked, hidden string }

// newFieldSearch takes fields in any of the forms namespace:container/pane.field,
// container/pane.field, container/field, pane.field and field.
func newFieldSearch(fields, containers []string) (f *fieldSearch, err error) {
	f = &fieldSearch{namesakesSeen: map[string]bool{}}
	var patterns, namesakes []string
	for _, typed := range fields {
		own, member, err := patternsOfField(typed, containers)
		if err != nil {
			return nil, err
		}
		patterns = append(patterns, own...)
		if f.rules, err = rulesExcluding(webaccess.Field, typed, patterns...); err != nil {
			return nil, err
		}
		name := member[strings.LastIndexByte(member, '.')+1:]
		f.pieces = append(f.pieces, longestPiece(name))
		if strings.Trim(name, "*") != "" {
			own = []string{"*/*." + name}
		}
		namesakes = append(namesakes, own...)
		if f.namesakes, err = rulesExcluding(webaccess.Field, typed, namesakes...); err != nil {
			return nil, err
		}
	}
	f.rights, _ = policy.DecideRequest(f.rules, new(policy.Facts))
	return f, nil
}

// patternsOfField returns those that match a field in the containers, or in any if there are none.
// The member is what follows the field's own container.
func patternsOfField(typed string, containers []string) (patterns []string, member string, err error) {
	own, member, hasContainer := strings.Cut(typed, "/")
	isOwn := func(container string) bool {
		return container == "*" || policy.Fold(container) == policy.Fold(own) || strings.HasSuffix(policy.Fold(own), ":"+policy.Fold(container))
	}
	switch {
	case hasContainer && len(containers) > 0 && !slices.ContainsFunc(containers, isOwn):
		return nil, "", fmt.Errorf("the field %q has a container of its own; leave out %q", typed, containers[0])
	case hasContainer:
		containers = []string{own}
	case len(containers) == 0:
		member, containers = typed, []string{"*"}
	default:
		member = typed
	}
	if own == "" || member == "" || strings.ContainsAny(member, ":/") {
		return nil, "", fmt.Errorf("%q is no field's name, which is like basicsalary or maconomy:employees/card.basicsalary", typed)
	}
	for _, container := range containers {
		patterns = append(patterns, inAnyNamespace(container)+"/"+member, inAnyNamespace(container)+"/*."+member)
	}
	return patterns, member, nil
}

// longestPiece returns text that every name has which a wildcard matches.
func longestPiece(wildcard string) (longest string) {
	for piece := range strings.SplitSeq(policy.Fold(wildcard), "*") {
		if len(piece) > len(longest) && utf8.RuneCountInString(piece) == len(piece) { // a pattern's accents are normalized
			longest = piece
		}
	}
	return longest
}

// mayBeWanted is a quick test, which every name of a wanted field passes.
func (f *fieldSearch) mayBeWanted(name string) bool {
	name = policy.Fold(name)
	return slices.ContainsFunc(f.pieces, func(piece string) bool { return strings.Contains(name, piece) })
}

// add counts a request that was served, and returns the zero Exposure unless it is a finding.
func (f *fieldSearch) add(r *audit.Request) Exposure {
	request, panes := f.requestOf(r), f.panesOf(r)
	if listsDeliveredAsHidden(r) {
		panes = paneTrace{shown: strings.TrimSpace(panes.shown + " " + panes.hidden)}
	}
	if panes.shown != "" {
		f.summary.Delivered++
		return Exposure{Delivery: Delivered, Fields: panes.shown}
	}
	switch why := f.doubt(r, request, panes); {
	case why != "":
		f.summary.CannotTell++
		return Exposure{Delivery: CannotTell, Why: why}
	case panes.masked != "":
		f.summary.Masked++
		return Exposure{Delivery: Masked, Fields: panes.masked}
	case panes.hidden != "" && r.BodyWithheld():
		f.summary.Withheld++
	case panes.hidden != "":
		f.summary.Hidden++
	case r.Status >= http.StatusBadRequest:
	case request.names:
		f.summary.Named++
	case request.service:
		f.summary.Uninspected++
	}
	return Exposure{}
}

func (f *fieldSearch) requestOf(r *audit.Request) requestTrace {
	return f.requests.get(r.RequestKey, func() requestTrace { return f.traceRequest(&r.Request) })
}

func (f *fieldSearch) panesOf(r *audit.Request) paneTrace {
	return f.panes.get(r.ReplyKey[0], func() paneTrace { return f.tracePanes(r.Reply.Panes) })
}

func (f *fieldSearch) partsOf(r *audit.Request) string {
	return f.parts.get(r.ReplyKey[2], func() string { return f.traceParts(r.Reply.Parts) })
}

// wasServed is also true of a reply that broke off after its start had gone out.
func wasServed(r *audit.Request) bool {
	return r.Verdict != audit.Refused || r.Status != 0 && r.Status < http.StatusBadRequest
}

// listsDeliveredAsHidden is true of format 1 under report_only.
func listsDeliveredAsHidden(r *audit.Request) bool {
	return r.Format == 1 && (r.Verdict == audit.WouldHide || r.Verdict == audit.WouldRefuse)
}

// doubt says why the client may have got the field, although the log does not list it as shown.
func (f *fieldSearch) doubt(r *audit.Request, request requestTrace, panes paneTrace) string {
	if why := f.partsOf(r); why != "" {
		return why
	}
	switch succeeded := r.Status < http.StatusBadRequest; {
	case !succeeded || panes != paneTrace{} && len(f.pieces) == 1: // to find one field says nothing of another
		return ""
	case request.obstacle != "":
		return "the request could not be inspected: " + request.obstacle
	case request.bare && len(r.Reply.Panes) == 0:
		return "the request named the field, and the reply names no fields"
	case r.Format == 1 && request.reaches:
		return "the line is of format 1, which does not record all of a reply"
	case r.Incomplete && (request.reaches || len(r.Reply.Panes) > 1):
		return "the line lacks some names"
	}
	return ""
}

func (f *fieldSearch) traceRequest(facts *policy.Facts) (trace requestTrace) {
	cannotBeIt := func(field policy.Field) bool {
		isPlain := field.Use == policy.Named || field.Use == policy.Written
		return isPlain && strings.Contains(field.Name, ":") && !f.mayBeWanted(field.Name)
	}
	left := policy.Facts{Operations: facts.Operations, Fields: slices.DeleteFunc(slices.Clone(facts.Fields), cannotBeIt), Obstacles: facts.Obstacles}
	_, refused := policy.DecideRequest(f.rules, &left)
	for _, ruling := range refused {
		if ruling.Obstacle != nil {
			trace.obstacle = cmp.Or(trace.obstacle, ruling.Obstacle.Detail, string(ruling.Obstacle.Reason))
		} else {
			trace.names = true
		}
	}
	for _, op := range facts.Operations {
		trace.service = trace.service || op.Endpoint == policy.Service
		if op.Endpoint == policy.Service || op.Endpoint == policy.Specification {
			continue
		}
		trace.reaches = trace.reaches || f.rules.MayRefuse(webaccess.Field, op.Container+"/")
		// MoneyWorks exports in a layout of the client's own, and Restful Objects sends attachments.
		trace.bare = trace.bare || trace.names && !op.Writes && (strings.HasPrefix(op.Container, "moneyworks:") || strings.HasPrefix(op.Container, "ro:"))
	}
	return trace
}

func (f *fieldSearch) tracePanes(panes []policy.Fields) paneTrace {
	const mostNamesakes = 100
	var shown, masked, hidden []string
	for _, pane := range panes {
		if pane.Holds != policy.Values {
			continue
		}
		shown = append(shown, f.hiddenBy(f.rules, pane, pane.Shown)...)
		masked = append(masked, f.hiddenBy(f.rules, pane, pane.Masked)...)
		hidden = append(hidden, f.hiddenBy(f.rules, pane, pane.Hidden)...)
		for _, name := range f.hiddenBy(f.namesakes, pane, pane.Shown) {
			if !slices.Contains(shown, name) && len(f.namesakesSeen) < mostNamesakes {
				f.namesakesSeen[name] = true
			}
		}
	}
	return paneTrace{strings.Join(shown, " "), strings.Join(masked, " "), strings.Join(hidden, " ")}
}

// hiddenBy returns the full names of those of a pane's fields that the rules hide.
func (f *fieldSearch) hiddenBy(rules *webaccess.View, pane policy.Fields, fields []string) (names []string) {
	if !f.mayBeWanted("maconomy:" + policy.Name(pane.Container, pane.Pane, "")) {
		// The rules take far longer to say no.
		fields = slices.DeleteFunc(slices.Clone(fields), func(field string) bool { return !f.mayBeWanted(field) })
	}
	rights, _ := policy.DecideRequest(rules, new(policy.Facts))
	source := policy.Source{Container: pane.Container, Pane: pane.Pane}
	removals, _ := rights.DecideReply(&policy.Reply{Panes: []policy.Fields{{Source: source, Shown: fields}}})
	for _, removal := range removals {
		names = append(names, policy.Name(pane.Container, pane.Pane, fields[removal.Place.Index]))
	}
	return eachOnce(names)
}

// eachOnce keeps the first spelling of each name. Restful Objects logs a field in lower case too.
func eachOnce(names []string) []string {
	if len(names) < 2 {
		return names
	}
	seen := map[string]bool{}
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		repeated := seen[policy.Fold(name)]
		seen[policy.Fold(name)] = true
		return repeated
	})
}

// traceParts returns why a part that the client got may have held the field, or "".
func (f *fieldSearch) traceParts(parts []policy.Part) (why string) {
	kept := slices.DeleteFunc(slices.Clone(parts), func(part policy.Part) bool { return part.Removed })
	removals, _ := f.rights.DecideReply(&policy.Reply{Parts: kept})
	for _, removal := range removals {
		switch kind := kept[removal.Place.Index].Kind; {
		case removal.Obstacle != nil && kind != policy.Link:
			return "the reply could not be inspected"
		case removal.CarriesValue():
			why = "a link, a title or another part of the reply may have held its value"
		}
	}
	return why
}

// FieldSummary returns nil unless the question was for a field.
func (s *Search) FieldSummary() *FieldSummary {
	if s.field == nil {
		return nil
	}
	summary := s.field.summary
	summary.Namesakes = slices.Sorted(maps.Keys(s.field.namesakesSeen))
	return &summary
}
