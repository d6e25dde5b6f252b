package maconomy

import (
	"bytes"
	"strings"

	"example.com/postern/internal/policy"
	"example.com/postern/internal/redact"
)

// links judges each member of "links". A link's key is its rel.
type links struct {
	*scope
	key  []byte
	room [32]byte // for most keys
}

func (l *links) Element() redact.Step { return l.Member(nil) }

func (l *links) Member(name []byte) redact.Step {
	l.key = append(l.room[:0], name...)
	return redact.Hold(l)
}

func (l *links) Edit(link []byte) ([]byte, error) { return l.editLink(l.key, link) }

func (s *scope) stayingLink(link []byte) ([]byte, error) { return s.editLink(nil, link) }

// editLink keeps or drops a link, or an entry of "linksPatch", which holds one.
func (s *scope) editLink(key, link []byte) ([]byte, error) {
	if redact.IsArray(link) {
		return redact.ApplyJSON(link, redact.Into(redact.Each(redact.Edit(func(item []byte) ([]byte, error) { return s.editLink(key, item) }))))
	}
	var extras []linkExtra
	keeps := s.keepsLink(s.here.pane, key, link, func(part *policy.Part) bool {
		extras = s.describeJSONLink(part, string(key), link)
		return len(extras) == 0
	})
	// Records have no place in a link. If one is there all the same and loses a field, the link goes.
	for _, extra := range extras {
		filtered, err := redact.ApplyJSON(extra.value, s.Member(extra.name))
		keeps = keeps && err == nil && bytes.Equal(filtered, extra.value)
	}
	if !keeps {
		return nil, nil
	}
	return link, nil
}

// A linkExtra is a member that links are not known to have, and that may hold or name fields.
type linkExtra struct{ name, value []byte }

func (s *scope) describeJSONLink(part *policy.Part, key string, link []byte) (extras []linkExtra) {
	if uri, isText := redact.Text(link); isText {
		s.describeLink(part, s.here.pane, key, uri)
		return nil
	}
	rel := key
	for name, value := range redact.Fields(link) {
		if string(name) == "rel" && !strings.HasPrefix(key, keyRel+":") {
			rel, _ = redact.Text(value)
		}
	}
	leads := false
	for name, value := range redact.Fields(link) {
		switch string(name) {
		case "href", "template", "link":
			leads, extras = true, append(extras, s.describeJSONLink(part, rel, value)...)
		case "fields":
			part.Need(s.describeTemplateFields(rel, value))
		default:
			if !redact.IsEmpty(value) {
				extras = append(extras, linkExtra{name, value})
			}
		}
	}
	if !leads {
		s.describeRel(part, s.here.pane, rel)
	}
	return extras
}

// describeTemplateFields is for the fields that fill in a template. If the client cannot see
// one, the link is of no use to it.
func (s *scope) describeTemplateFields(rel string, list []byte) (facts policy.Facts) {
	where := s.here
	if where.pane == "" {
		where.pane = cardPane // whose keys pick a record
	}
	_, _ = withoutFields(list, func(name string) bool { // it has been checked, and nothing goes
		m := mention{name: policy.Fold(name), certainty: certain}
		if strings.HasPrefix(policy.Fold(rel), keyRel) {
			m.certainty = possible // it may be the foreign record's
		}
		s.addMention(&facts, where, m)
		return false
	})
	return facts
}
