package ledgersmb

import (
	"fmt"
	"net/http"
	"slices"

	"github.com/google/uuid"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
	"example.com/postern/webaccess"
)

// A call is one request.
type call struct {
	dialect *Dialect
	target  dialect.Target
	route   route
	op      policy.Operation // set by Judge
}

func (c *call) Target() *dialect.Target { return &c.target }

func (c *call) Judge(s *dialect.Scene) error {
	if c.route.shape == unknown {
		return c.judgeUnknown(s)
	}
	c.op = c.route.operation()
	var unnamed error
	if c.route.shape == transitions && !s.Policy.Idle() {
		c.op.Action, unnamed = actionOf(s.Request)
	}
	if err := s.Policy.Permit(c.op); err != nil {
		return err
	}
	if unnamed != nil && s.Policy.View().MayRefuse(webaccess.Action, c.op.Container+"/") {
		return unnamed
	}
	j := judge{s.Policy, recordOf(s.Policy, c.op), c.route}
	switch {
	case j.record.hides:
		return j.request(s.Request)
	case s.Policy.KeepsFields():
		_ = j.request(s.Request) // for the log alone: nothing is hidden, so nothing is refused
	}
	return nil
}

// judgeUnknown holds a path that allow_paths has opened to every container that it may reach.
// Its reply is not filtered, so all of that container must be open.
func (c *call) judgeUnknown(s *dialect.Scene) error {
	for _, resource := range c.dialect.mentioned(c.target.Path) {
		op := policy.Operation{Container: resource.container(), Writes: writes(s.Request.Method)}
		for _, op.Endpoint = range []policy.Endpoint{policy.Filter, policy.Data} {
			if err := s.Policy.Permit(op); err != nil {
				return err
			}
		}
		if s.Policy.MayHide(op.Container) || op.Writes && s.Policy.View().MayRefuse(webaccess.Action, op.Container+"/") {
			return unfilterable("The gateway does not know this path, and so cannot hold it to the rules for '%s'.", op.Container)
		}
	}
	return nil
}

// A judge holds one request to the rules for its container's fields.
type judge struct {
	policy *policy.Policy
	record *field
	route  route
}

func (j judge) request(r *http.Request) error {
	if j.route.hasKey() {
		if err := j.use(j.record.member(j.route.key)); err != nil {
			return err
		}
	}
	if j.record.hides {
		switch {
		case j.route.shape == template:
			return j.notJSON()
		case r.Method == http.MethodPut:
			return unfilterable("PUT would erase the hidden fields of '%s'. Use PATCH.", j.record.container)
		}
		if err := j.accept(r.Header); err != nil {
			return err
		}
	}
	if err := j.query(r.URL.RawQuery); err != nil {
		return err
	}
	return j.body(r)
}

// accept refuses a client that will not take JSON. One that only prefers a page gets JSON.
func (j judge) accept(header http.Header) error {
	var forJSON, forOthers float64
	for _, choice := range dialect.Choices(header["Accept"]) {
		if admitsJSON(choice.Name) {
			forJSON = max(forJSON, choice.Weight)
		} else {
			forOthers = max(forOthers, choice.Weight)
		}
	}
	switch {
	case forOthers > 0 && forJSON == 0:
		return j.notJSON()
	case forOthers > forJSON && j.policy.Enforcing():
		header.Set("Accept", jsonType)
	}
	return nil
}

func admitsJSON(mediaRange string) bool {
	media, _ := dialect.MediaOf(http.Header{"Content-Type": {mediaRange}})
	return media.Format == dialect.JSON || slices.Contains([]string{"", "*/*", "application/*"}, media.Type)
}

func (j judge) query(raw string) error {
	params, err := dialect.ParseQuery(raw)
	for _, param := range params {
		fields, known := j.route.searched(param)
		for _, name := range fields {
			if err := j.use(j.record.member(name)); err != nil {
				return err
			}
		}
		switch {
		case known || !j.record.hides:
		case policy.Fold(param.Name) == "format":
			return j.notJSON()
		default:
			return unfilterable("The gateway does not know the parameter '%s', which might search or sort by a hidden field.", refusal.Clip(param.Name))
		}
	}
	return err
}

// searched returns the fields that a query parameter uses, and whether that is all it does.
func (r route) searched(param dialect.Param) (fields []string, known bool) {
	switch name := policy.Fold(param.Name); {
	case r.searches[name] != nil:
		return r.searches[name], true
	case name == "format":
		return nil, param.Value == "" || policy.Fold(param.Value) == "json"
	case name == "action" && r.shape == transitions, name == "limit", name == "offset", name == "page":
		return nil, true
	default:
		return []string{name}, r.method == http.MethodPost && uuid.Validate(param.Value) == nil // a creation UUID
	}
}

// use judges a field that the request searches on or writes.
func (j judge) use(f *field) error {
	if f.size > maxFields {
		return refusal.Because(refusal.BodyTooLarge, fmt.Sprintf("The request names more than %d fields.", maxFields))
	}
	if f.noted || f == j.record {
		return nil
	}
	f.noted = true
	if err := j.policy.Use(f.container, pane, f.path); err != nil || f.shown() {
		return err
	}
	// By its own name it is allowed, but not to a group that may see what it stands in.
	refused := refusal.Because(refusal.FieldHidden, fmt.Sprintf("The field '%s' is not available.", refusal.Clip(f.ruleName(f.path))))
	refused.Rule = f.verdict
	return j.policy.Refuse(refused)
}

func (j judge) notJSON() error {
	return unfilterable("'%s' has hidden fields, and so is available as JSON only.", j.record.container)
}

func unfilterable(format, name string) error {
	return refusal.Because(refusal.Unfilterable, fmt.Sprintf(format, name))
}
