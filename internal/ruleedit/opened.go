package ruleedit

import (
	"context"
	"slices"
	"strings"

	"example.com/postern/internal/catalog"
	"example.com/postern/internal/dialect/maconomy"
	"example.com/postern/webaccess"
)

const (
	namesKept = 8
	// namesCounted keeps the editor quick when one pattern opens nearly all the fields of a server.
	namesCounted = 5000
)

// FindKnown sets each exposure's known names, as far as it gets before ctx ends.
func FindKnown(ctx context.Context, exposures []*Exposure, before, after *webaccess.Rules, names *catalog.Names) {
	for _, e := range exposures {
		receivers := make([]*receiver, len(e.all))
		for i, audience := range e.all {
			receivers[i] = &receiver{Audience: audience, list: e.List, was: audience.view(before), is: audience.view(after)}
		}
		e.Known = match(ctx, names, []webaccess.Pattern{e.Pattern}, namesKept, namesCounted, func(name string) (opened bool) {
			for _, r := range receivers {
				if (!opened || !r.getsSome) && r.gains(name) {
					opened, r.getsSome = true, true
				}
			}
			return opened
		})
		if e.Known.Count == 0 || e.Known.AtLeast || e.Known.Unfinished {
			continue
		}
		e.GetNone = slices.DeleteFunc(slices.Clone(e.To), func(named Audience) bool {
			return slices.ContainsFunc(receivers, func(r *receiver) bool { return r.getsSome && (r.equals(named) || r.repeats(named)) })
		})
	}
}

// GetSome returns the audiences that are not among [Exposure.GetNone].
func (e *Exposure) GetSome() []Audience {
	return slices.DeleteFunc(slices.Clone(e.To), func(a Audience) bool { return slices.ContainsFunc(e.GetNone, a.equals) })
}

func (a Audience) equals(other Audience) bool {
	return a.Scope == other.Scope && slices.Equal(a.Groups, other.Groups)
}

// A receiver is an audience, while the known names are tried for it.
type receiver struct {
	Audience
	list     webaccess.List
	was, is  *webaccess.View
	getsSome bool

	container string // of the last name, since a container's names come together
	isClosed  bool
}

func (r *receiver) gains(name string) bool {
	if container, _, _ := strings.Cut(name, "/"); container != r.container {
		r.container, r.isClosed = container, isClosed(r.is, r.list, container)
	}
	reaches := !r.isClosed || r.list.JudgesFields() && isInEnvironment(r.is, name)
	return reaches && r.is.Decide(r.list, name).Allowed && !r.was.Decide(r.list, name).Allowed
}

// isClosed reports whether other lists surely keep a view from what one list allows in a container.
func isClosed(view *webaccess.View, list webaccess.List, container string) bool {
	refuses := func(list webaccess.List) bool {
		verdict := view.Decide(list, container)
		return !verdict.Allowed && !verdict.TimedOut
	}
	switch list {
	case webaccess.Write, webaccess.Action, webaccess.ReadOnly:
		return refuses(webaccess.Data)
	case webaccess.Mask:
		return refuses(webaccess.Data) && refuses(webaccess.Filter)
	case webaccess.Field:
		return refuses(webaccess.Data) && refuses(webaccess.Filter) && refuses(webaccess.Specification)
	}
	return false
}

// isInEnvironment reports whether users may get a field of their own record, which needs no open container.
func isInEnvironment(view *webaccess.View, field string) bool {
	if _, isVariable := maconomy.AsVariable(field); !isVariable {
		return false
	}
	verdict := view.Decide(webaccess.Service, "environment")
	return verdict.Allowed || verdict.TimedOut
}
