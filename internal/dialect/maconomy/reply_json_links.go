package maconomy

import (
	"bytes"
	"strings"

	"example.com/postern/internal/redact"
)

// links judges each member of "links". A link's key is its rel.
type links struct {
	*scope
	key []byte
}

func (l *links) Element() redact.Step { return l.Member(nil) }

func (l *links) Member(name []byte) redact.Step {
	l.key = append(l.key[:0], name...)
	return redact.Hold(l)
}

func (l *links) Edit(link []byte) ([]byte, error) {
	if link[0] == '[' {
		return l.editLink(string(l.key), link)
	}
	if l.recallLink(l.here.pane, l.key, link, func() bool { return l.holdsStayingLink(string(l.key), link) }) {
		return link, nil
	}
	return nil, nil
}

func (s *scope) stayingLink(link []byte) ([]byte, error) { return s.editLink("", link) }

// editLink keeps or drops a link, or an entry of "linksPatch", which holds one.
func (s *scope) editLink(key string, link []byte) ([]byte, error) {
	if link[0] == '[' {
		return redact.ApplyJSON(link, redact.Into(redact.Each(hold(func(item []byte) ([]byte, error) { return s.editLink(key, item) }))))
	}
	if s.holdsStayingLink(key, link) {
		return link, nil
	}
	return nil, nil
}

func (s *scope) holdsStayingLink(key string, link []byte) bool {
	if uri, isText := redact.Text(link); isText {
		return s.linkStays(s.here.pane, key, uri)
	}
	rel := key
	for name, value := range redact.Fields(link) {
		if string(name) == "rel" && !strings.HasPrefix(key, keyRel) {
			rel, _ = redact.Text(value)
		}
	}
	for name, value := range redact.Fields(link) {
		switch string(name) {
		case "rel":
			if !s.relStays(s.here.pane, rel) {
				return false
			}
		case "fields": // a template that the client cannot fill in is of no use to it
			if visible, err := s.visibleFields(value); err != nil || !bytes.Equal(visible, value) {
				return false
			}
		case "href", "template", "link":
			if !s.holdsStayingLink(rel, value) {
				return false
			}
		default:
			// Records have no place in a link. If one is there all the same, the link goes.
			if filtered, err := redact.ApplyJSON(value, s.Member(name)); err != nil || !bytes.Equal(filtered, value) {
				return false
			}
		}
	}
	return true
}
