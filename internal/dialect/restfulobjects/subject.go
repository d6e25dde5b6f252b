package restfulobjects

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"example.com/postern/internal/policy"
	"example.com/postern/internal/redact"
)

// minSecret is the length from which a value in a title or an id is taken for no coincidence.
const minSecret = 4

// A subject is the object, service or domain type that a representation is about.
type subject struct {
	types    []string // every container that it is said to be
	instance string
	hidden   []string // its hidden fields, as far as they are known
	secrets  []string // their values
}

// subjectOf returns the subject that a route leads to: s, if it stays there.
func (s *subject) subjectOf(to *route) *subject {
	switch {
	case to.container == "":
		return &subject{}
	case slices.Contains(s.types, to.container) && (to.instance == s.instance || s.instance == "" || to.instance == ""):
		return s
	}
	return &subject{types: []string{to.container}, instance: to.instance}
}

// named returns the subject with the names that its representation gives it, in any of the
// places where the simple and the formal scheme (3.1) put them.
func (s subject) named(doc document) *subject {
	s.types = slices.Clone(s.types)
	add := func(container string) {
		if container != "" && container != namespace && !slices.Contains(s.types, container) {
			s.types = append(s.types, container)
		}
	}
	add(containerOf(doc.text("domainType")))
	add(containerOf(doc.text("serviceId")))
	add(containerOf(documentOf(doc["extensions"]).text("domainType")))
	for raw := range redact.Items(doc["links"]) {
		link := documentOf(raw)
		if rel := relOf(link); rel == "self" || rel == "describedby" || rel == "update" || rel == "persist" || rel == "up" && doc.has("id") {
			add(link.route().container)
		}
	}
	if id := doc.text("instanceId"); id != "" {
		s.instance = id
	}
	return &s
}

// relOf returns a link's relation without its prefix and parameters.
func relOf(link document) string {
	rel, _, _ := strings.Cut(link.text("rel"), ";")
	return rel[strings.LastIndexByte(rel, '/')+1:]
}

// learn notes the subject's hidden fields, and their values. A value that a visible field holds
// too is no secret: or a user could write guesses there, and watch the title disappear.
func (r *rules) learn(s *subject, members []byte) {
	var secrets, visible []string
	s.hidden = slices.Clip(s.hidden) // it may be shared with another subject
	for name, raw := range redact.Fields(members) {
		switch member := documentOf(raw); {
		case member.text("memberType") == "action":
		case r.hidesField(s.types, string(name)):
			s.hidden, secrets = append(s.hidden, policy.Fold(string(name))), append(secrets, displayed(member["value"]))
		default:
			visible = append(visible, displayed(member["value"]))
		}
	}
	s.secrets = slices.Concat(s.secrets, slices.DeleteFunc(secrets, func(secret string) bool {
		return utf8.RuneCountInString(secret) < minSecret ||
			slices.ContainsFunc(visible, func(text string) bool { return strings.Contains(policy.Fold(text), policy.Fold(secret)) })
	}))
}

// displayed returns a string, a number or a reference as a title would have it.
func displayed(raw []byte) string {
	if text, isText := redact.Text(raw); isText {
		return text
	}
	if len(raw) > 0 && (raw[0] == '-' || unicode.IsDigit(rune(raw[0]))) {
		if number := string(raw); strings.Contains(number, ".") {
			return strings.TrimSuffix(strings.TrimRight(number, "0"), ".")
		}
		return string(raw)
	}
	return documentOf(raw).text("title")
}

// isShownBy reports whether text holds a hidden value of the subject.
func (s *subject) isShownBy(text string) bool {
	return slices.ContainsFunc(s.secrets, func(secret string) bool { return shows(text, secret) })
}

// shows reports whether text holds the secret, and not by chance within a longer word or number.
func shows(text, secret string) bool {
	inWord := func(r rune, _ int) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
	for before, after, found := strings.Cut(text, secret); found; before, after, found = strings.Cut(after, secret) {
		if !inWord(utf8.DecodeLastRuneInString(before)) && !inWord(utf8.DecodeRuneInString(after)) {
			return true
		}
	}
	return false
}
