package restfulobjects

import (
	"slices"

	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
	"example.com/postern/webaccess"
)

// rules puts one request's questions to the policy. An object may go by several type names;
// what the rules refuse under one of them is refused.
type rules struct {
	*policy.Policy
	allowed  map[policy.Operation]bool
	admitted map[string]bool
}

func newRules(p *policy.Policy) *rules {
	return &rules{p, map[policy.Operation]bool{}, map[string]bool{}}
}

// mayRefuse reports whether one of the lists has a say about any type.
func (r *rules) mayRefuse(lists ...webaccess.List) bool {
	return r.View().MayRefuseAny(namespace, lists...)
}

// restrict reports whether the rules can refuse anything at all.
func (r *rules) restrict() bool { return !r.View().Empty() }

// mayConceal reports whether a field of some type may be hidden, or the endpoint closed for one.
func (r *rules) mayConceal(endpoint policy.Endpoint) bool {
	return r.mayRefuse(webaccess.Field, webaccess.Data, webaccess.List(endpoint))
}

func (r *rules) permit(op policy.Operation) error {
	err := r.Permit(op)
	r.admitted[op.Container] = !refusal.Is(err, refusal.ContainerClosed)
	return err
}

func (r *rules) allows(op policy.Operation) bool {
	allowed, known := r.allowed[op]
	if !known {
		allowed = r.Allows(op)
		r.allowed[op] = allowed
	}
	return allowed
}

// admits reports whether the reply may hold objects of a type, which the request need not have
// named. From then on, their fields are judged by those of the user's groups that may read them.
func (r *rules) admits(container string) bool {
	if _, asked := r.admitted[container]; !asked {
		op := policy.Operation{Container: container, Endpoint: policy.Data}
		r.admitted[container] = r.allows(op) && r.Permit(op) == nil
	}
	return r.admitted[container]
}

func (r *rules) hidesField(types []string, name string) bool {
	return slices.ContainsFunc(types, func(container string) bool {
		return !r.admits(container) || r.Hides(container, pane, policy.Fold(name))
	})
}

// singlesOut is hidesField for a word that need not be a field. An include list hides every
// word that it lacks, and so singles out none.
func (r *rules) singlesOut(types []string, name string) bool {
	return slices.ContainsFunc(types, func(container string) bool {
		return r.hidesField([]string{container}, name) && !r.HidesByDefault(container, pane)
	})
}

func (r *rules) hidesMember(types []string, name string, isAction bool) bool {
	if isAction {
		return r.singlesOut(types, name)
	}
	return r.hidesField(types, name)
}

// hidesArgument reports whether an action's parameter has the name of a hidden field.
func (r *rules) hidesArgument(s *subject, name string) bool {
	return slices.Contains(s.hidden, policy.Fold(name)) || r.singlesOut(s.types, name)
}

// use judges a field that the request names.
func (r *rules) use(types []string, name string) error {
	for _, container := range types {
		if err := r.Use(container, pane, policy.Fold(name)); err != nil {
			return err
		}
	}
	return nil
}

// refuses reports whether the rules refuse what the route does to the subject.
func (r *rules) refuses(to *route, s *subject) bool {
	return slices.ContainsFunc(s.types, func(container string) bool { return !r.allows(to.operation(container)) })
}

// hidesRoute reports whether the route leads to a hidden member or parameter.
func (r *rules) hidesRoute(to *route, s *subject) bool {
	return to.member != "" && r.hidesMember(s.types, to.member, to.isAction) || to.param != "" && r.hidesArgument(s, to.param)
}
