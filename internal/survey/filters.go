package survey

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/dialect/maconomy"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/review"
	"example.com/postern/webaccess"
)

// mostSamples bounds the search for a container that gives this login a record.
const mostSamples = 8

// A sample is a field that is hidden for a trial, in a container with a filter pane.
type sample struct{ container, field string }

// A format is a way in which a server may answer.
type format struct {
	name, accept string
	parsed       dialect.Format
	ifMissing    Level // how much it matters if the server gives no such reply
}

var formats = []format{
	{"JSON", "application/json, */*;q=0.1", dialect.JSON, Problem},
	{"XML", "application/xml", dialect.XML, Note},
}

// checkFilters puts a specification and a record through the gateway's own filters, in each
// generation and format, and searches the outcome for the field that should have gone.
func (s *Survey) checkFilters(session *review.Session, catalogue *review.Catalogue) {
	samples := chooseSamples(catalogue.Specifications())
	if len(samples) == 0 {
		s.found(Note, "Filters", "not checked, since no container with a filter pane was read")
		return
	}
	if s.today {
		s.checkGeneration(session, "today's API", "/containers/"+s.at.Shortname, samples)
	}
	if s.v1 {
		s.checkGeneration(session, "version 1", "/containers/v1/"+s.at.Shortname, samples)
	}
}

func (s *Survey) checkGeneration(session *review.Session, generation, root string, samples []sample) {
	s.observer.Working("Trying the filters on " + generation)
	chosen, hasRecord := samples[0], false
	for _, candidate := range samples {
		reply, err := session.Fetch(http.MethodGet, candidate.path(root, oneRecord), acceptJSON(), nil)
		if hasRecord = err == nil && reply.Status == http.StatusOK && candidate.isIn(reply.Body); hasRecord {
			chosen = candidate
			break
		}
	}
	for _, f := range formats {
		topic := f.name + ", " + generation
		level, text := chosen.try(session, chosen.path(root, "specification"), f)
		switch {
		case level != OK:
			s.found(level, topic, "the specification of %s %s", chosen.container, text)
		case !hasRecord:
			s.found(Note, topic, "a specification passes the filters. No record was tried: this login got none from %s", containersOf(samples))
		default:
			level, text = chosen.try(session, chosen.path(root, oneRecord), f)
			if level == OK {
				s.found(OK, topic, "the specification and a record of %s pass the filters", chosen.container)
			} else {
				s.found(level, topic, "a specification passes the filters, but a record of %s %s", chosen.container, text)
			}
		}
	}
}

const oneRecord = "filter?limit=1"

func (s sample) path(root, resource string) string {
	return root + "/" + strings.TrimPrefix(s.container, "maconomy:") + "/" + resource
}

// isIn searches plain bytes, so that it shares no reading of the reply with the filters.
func (s sample) isIn(body []byte) bool {
	return regexp.MustCompile(`(?i)\b` + s.field + `\b`).Match(body)
}

// try completes a sentence about the reply at a path. It never quotes the reply, nor an
// error that might.
func (s sample) try(backend dialect.Backend, path string, f format) (Level, string) {
	reply, err := backend.Fetch(http.MethodGet, path, http.Header{"Accept": {f.accept}}, nil)
	if err != nil {
		return Problem, "did not come, so nothing was checked. Run this again"
	}
	if media, _ := dialect.MediaOf(reply.Header); reply.Status != http.StatusOK || media.Format != f.parsed && media.Format != dialect.OtherFormat {
		return f.ifMissing, fmt.Sprintf("is not offered in %s (status %d), so that was not checked", f.name, reply.Status)
	}
	if _, err := dialect.ReplyFormat(reply.Header); err != nil {
		return Problem, fmt.Sprintf("cannot be filtered, since %v. Under enforced rules such replies get 502: have the server send %s in UTF-8", err, f.name)
	}
	advice := "Keep report_only while any client asks for " + f.name + ", and report this"
	switch filtered, err := s.hide(backend, path, f, reply); {
	case err != nil:
		return Problem, fmt.Sprintf("cannot be filtered (%s), so under enforced rules it is withheld. %s", refusal.From(err).Reason, advice)
	case !s.isIn(reply.Body):
		return Problem, fmt.Sprintf("does not name the field %s, so nothing shows that it can be hidden. %s", s.field, advice)
	case s.isIn(filtered):
		return Problem, fmt.Sprintf("still has the field %s when a rule hides it. %s", s.field, advice)
	}
	return OK, ""
}

// hide returns what the gateway would make of a reply under a rule that hides the sample's field.
func (s sample) hide(backend dialect.Backend, path string, f format, reply *dialect.Reply) ([]byte, error) {
	rules, err := webaccess.Parse("trial", []byte("field.exclude = "+s.container+"/*."+s.field))
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequest(http.MethodGet, path, http.NoBody)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Accept", f.accept)
	call, err := maconomy.New("").Classify(request)
	if err != nil {
		return nil, err
	}
	ctx := &dialect.RequestContext{Request: request, Backend: backend, Policy: policy.New(rules.For(nil), policy.Mode{}, policy.NewMemory())}
	var facts policy.Facts
	call.Describe(ctx, &facts)
	if err := ctx.Policy.Decide(facts, func(reasons []*refusal.Refusal) *refusal.Refusal { return reasons[0] }); err != nil {
		return nil, err
	}
	filter := call.Filter(ctx, reply.Status, reply.Header)
	if filter.Open == nil {
		return reply.Body, filter.Unreadable
	}
	var filtered bytes.Buffer
	stream := filter.Open(&filtered)
	_, err = stream.Write(reply.Body)
	if err = errors.Join(err, stream.Close()); err != nil {
		return nil, refusal.Because(refusal.UnreadableReply, "The reply could not be read.")
	}
	return filtered.Bytes(), nil
}

// chooseSamples prefers the well-known containers, which are likely to have records.
func chooseSamples(specs map[string]*maconomy.Specification) (samples []sample) {
	rank := func(container string) int {
		if i := slices.Index(review.UsualContainers, strings.TrimPrefix(container, "maconomy:")); i >= 0 {
			return i
		}
		return len(review.UsualContainers)
	}
	byRank := func(a, b string) int { return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a, b)) }
	for _, container := range slices.SortedFunc(maps.Keys(specs), byRank) {
		if field := trialField(specs[container]); field != "" && len(samples) < mostSamples {
			samples = append(samples, sample{container, field})
		}
	}
	return samples
}

var asciiName = regexp.MustCompile(`^\w+$`)

// trialField returns a field of the filter pane whose name is unlikely to stand in a reply for
// any other reason: the longest that is no key and no part of a foreign key. It may be "".
func trialField(spec *maconomy.Specification) (longest string) {
	linking := map[string]bool{}
	for _, pane := range spec.Panes {
		for name, key := range pane.ForeignKeys {
			linking[name], linking[key.SwitchField] = true, true
			for _, reference := range key.FieldReferences {
				linking[reference.Field], linking[reference.ForeignField] = true, true
			}
		}
	}
	for _, field := range slices.Sorted(maps.Keys(spec.Panes["filter"].Fields)) {
		if len(field) > len(longest) && asciiName.MatchString(field) && !linking[field] && !isKey(spec, field) {
			longest = field
		}
	}
	return longest
}

func containersOf(samples []sample) string {
	var names []string
	for _, s := range samples {
		names = append(names, s.container)
	}
	return review.Some(names, 3)
}
