package console

import (
	"errors"
	"net/url"
	"strings"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/inquiry"
	"example.com/postern/internal/refusal"
	"example.com/postern/internal/traffic"
)

// An activitySearch is the form of the page Activity, and what it asks.
type activitySearch struct {
	Boxes    map[string]*searchBox
	question inquiry.Question
	period   audit.Period
}

type searchBox struct {
	Name, Label, Hint string
	Value, Fault      string
	Choices           []boxChoice // none for a box to type in
}

type boxChoice struct{ Value, Label string }

func eventChoices() []boxChoice {
	choices := []boxChoice{{"", "Any"}, {string(audit.Decision), "Request"}, {string(inquiry.Changes), "Any change"}}
	for _, event := range audit.Events()[1:] {
		choices = append(choices, boxChoice{string(event), eventInWords(event)})
	}
	return choices
}

// offerReasons leaves out those that the log surely does not have, which are most.
func (box *searchBox) offerReasons(log *traffic.Snapshot) {
	box.Choices = []boxChoice{{"", "Any"}}
	for _, reason := range refusal.Reasons() {
		if log.Loading || !log.Horizon.IsZero() || log.HasReason(reason) || string(reason) == box.Value {
			box.Choices = append(box.Choices, boxChoice{string(reason), strings.TrimSuffix(reason.Meaning(), ".") + " (" + string(reason) + ")"})
		}
	}
}

var searchBoxes = []searchBox{
	{Name: "user", Label: "User", Hint: "alice, or key:NAME"},
	{Name: "field", Label: "Field", Hint: "salary, or *salary*"},
	{Name: "container", Label: "Container", Hint: "employees"},
	{Name: "request_id", Label: "Request id"},
	{Name: "since", Label: "From", Hint: "7d, or 2030-01-31"},
	{Name: "until", Label: "Until", Hint: "2030-01-31 14:30"},
	{Name: "event", Label: "Kind of event", Choices: eventChoices()},
	{Name: "verdict", Label: "Verdict", Choices: []boxChoice{
		{"", "Any"}, {string(audit.Allowed), "Allowed"}, {string(audit.Refused), "Refused"}, {string(audit.WouldRefuse), "Would refuse"}, {string(audit.WouldHide), "Would hide"},
	}},
	{Name: "reason", Label: "Reason"},
	{Name: "detail", Label: "The gateway's note"},
}

// parseActivitySearch notes what is wrong with each box.
func parseActivitySearch(query url.Values, now time.Time) *activitySearch {
	s := &activitySearch{Boxes: map[string]*searchBox{}}
	for _, box := range searchBoxes {
		if box.Value = query.Get(box.Name); box.Name != "detail" {
			box.Value = strings.TrimSpace(box.Value)
		}
		s.Boxes[box.Name] = &box
	}
	// Each part is tried by itself, so that a fault is shown at its own box.
	part := func(name string, set func(q *inquiry.Question, value string)) {
		if value := s.Boxes[name].Value; value != "" {
			tried := s.question
			set(&tried, value)
			if _, err := inquiry.New(tried); s.check(name, err) {
				s.question = tried
			}
		}
	}
	part("user", func(q *inquiry.Question, value string) { q.Users = []string{value} })
	part("container", func(q *inquiry.Question, value string) { q.Containers = []string{value} })
	part("field", func(q *inquiry.Question, value string) { q.Fields = []string{value} })
	part("request_id", func(q *inquiry.Question, value string) { q.RequestID = value })
	part("event", func(q *inquiry.Question, value string) { q.Events = []audit.Event{audit.Event(value)} })
	part("verdict", func(q *inquiry.Question, value string) { q.Verdict = audit.Verdict(value) })
	part("reason", func(q *inquiry.Question, value string) { q.Reason = refusal.Reason(value) })
	part("detail", func(q *inquiry.Question, value string) { q.Detail = value })
	s.parsePeriod(now)
	return s
}

func (s *activitySearch) parsePeriod(now time.Time) {
	var err error
	if since := s.Boxes["since"].Value; since != "" {
		s.period.Since, _, err = audit.ParseTime(since, now)
		s.check("since", err)
	}
	if until := s.Boxes["until"].Value; until != "" {
		if _, s.period.Until, err = audit.ParseTime(until, now); err == nil && !s.period.Since.Before(s.period.Until) {
			err = errors.New("give a time that is later than the one under From")
		}
		s.check("until", err)
	}
}

func (s *activitySearch) check(name string, err error) bool {
	if err != nil {
		s.Boxes[name].Fault = asSentence(err.Error())
	}
	return err == nil
}

// fault returns the first box that has one, or nil.
func (s *activitySearch) fault() *searchBox {
	for _, box := range searchBoxes {
		if s.Boxes[box.Name].Fault != "" {
			return s.Boxes[box.Name]
		}
	}
	return nil
}

// url leads to the same search at a path, with pairs of names and values added or replaced.
func (s *activitySearch) url(path string, pairs ...string) string {
	var own []string
	for name, box := range s.Boxes {
		own = append(own, name, box.Value)
	}
	return link(path, append(own, pairs...)...)
}

// timeAsTyped writes a time for a box. In the hour that is there twice in autumn, it needs its zone.
func timeAsTyped(t time.Time) string {
	text := t.Local().Format(time.DateTime)
	if again, _, _ := audit.ParseTime(text, t.Local()); !again.Equal(t.Truncate(time.Second)) {
		return t.Local().Format(time.RFC3339)
	}
	return text
}
