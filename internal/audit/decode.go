package audit

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"example.com/postern/internal/policy"
)

// maxRemembered bounds the text of what a decoder keeps decoded.
const maxRemembered = 16 << 20

// A decoder reads one line at a time.
//
// Nearly all of a log's bytes are the same few descriptions over and over. So it cuts a line
// into a head and four sections, decodes each section once, and knows it again by its text.
type decoder struct {
	// Remember replaces maxRemembered, for a caller that has the memory for a quicker reading.
	Remember int

	request    Request
	head       line
	plain      headReader
	malformed  bool // the request's description is; see [isMalformed]
	text       []byte
	panes      []policy.Fields
	sections   map[string]*section
	remembered int
	lastKey    int
}

// A section is some of the members that hold a description.
type section struct {
	requestMembers
	Values []policy.Fields `json:"reply_fields"`
	Names  []policy.Fields `json:"reply_names"`
	Parts  []policy.Part   `json:"reply_parts"`

	request   policy.Facts
	key       int
	malformed bool
}

// A line is what is read of one without cutting it, or else of its head.
type line struct {
	*Entry
	section
	Time       jsontext.Value `json:"ts"`
	Format     int            `json:"format"`
	Incomplete bool           `json:"incomplete"`
}

// sectionStarts cannot occur inside a string, where their quotes would be escaped.
var sectionStarts = [...][]byte{
	[]byte(`,"` + operationsMember + `":`), []byte(`,"` + valuesMember + `":`), []byte(`,"` + namesMember + `":`), []byte(`,"` + partsMember + `":`),
}

func (d *decoder) decode(object []byte) bool {
	var sections [len(sectionStarts)]*section
	if head, ok := d.cut(object, &sections); ok && d.decodeHead(head, sections) {
		return true
	}
	return d.decodeHead(object, [len(sectionStarts)]*section{})
}

// cut returns the head of a line that is as the gateway writes it.
func (d *decoder) cut(object []byte, sections *[len(sectionStarts)]*section) (head []byte, ok bool) {
	rest, closed := bytes.CutSuffix(object, []byte("}"))
	if !closed {
		return nil, false
	}
	starts := replyStarts(rest)
	// From the end, since a part has operations too.
	for i := len(sectionStarts) - 1; i >= 0; i-- {
		start := starts[i]
		if i == 0 {
			start = bytes.Index(rest, sectionStarts[0])
		}
		if start < 0 || start >= len(rest) {
			continue
		}
		if sections[i] = d.section(rest[start+1:]); sections[i] == nil {
			return nil, false
		}
		rest = rest[:start]
	}
	d.text = append(append(d.text[:0], rest...), '}')
	return d.text, true
}

// replyStarts returns where each of the reply's sections first starts, or -1. It goes from one
// underscore to the next: a line has few of those and hundreds of commas.
func replyStarts(text []byte) (starts [len(sectionStarts)]int) {
	const lead, last = len(`,"reply`), len(sectionStarts) - 1
	starts = [...]int{-1, -1, -1, -1}
	for from := lead; from < len(text) && starts[last] < 0; from++ {
		found := bytes.IndexByte(text[from:], '_')
		if found < 0 {
			break
		}
		from += found
		for i := 1; i <= last && text[from-lead] == ','; i++ {
			if starts[i] < 0 && bytes.HasPrefix(text[from-lead:], sectionStarts[i]) {
				starts[i] = from - lead
			}
		}
	}
	return starts
}

// section decodes some members. It returns nil if they are not a description's alone.
func (d *decoder) section(members []byte) *section {
	if known := d.sections[string(members)]; known != nil {
		return known
	}
	s := new(section)
	d.text = append(append(append(d.text[:0], '{'), members...), '}')
	if json.Unmarshal(d.text, s, json.RejectUnknownMembers(true)) != nil {
		return nil
	}
	d.finish(s)
	const overhead = 512 // of a section, however short its text
	if d.remembered += len(members) + overhead; d.sections == nil || d.remembered > cmp.Or(d.Remember, maxRemembered) {
		d.sections, d.remembered = map[string]*section{}, len(members)
	}
	d.sections[string(members)] = s
	return s
}

func (d *decoder) finish(s *section) {
	d.lastKey++
	s.request, s.key = s.facts(), d.lastKey
	s.malformed = isMalformed(&policy.Description{Request: s.request, Reply: policy.Reply{Panes: slices.Concat(s.Values, s.Names), Parts: s.Parts}})
}

// decodeHead puts the request together. What has no section of its own is taken from the head.
func (d *decoder) decodeHead(text []byte, sections [len(sectionStarts)]*section) bool {
	d.request = Request{}
	head := &d.head
	if *head = (line{Entry: &d.request.Entry}); !d.plain.read(head, text) {
		d.request, *head = Request{}, line{Entry: &d.request.Entry}
		if json.Unmarshal(text, head, jsontext.AllowDuplicateNames(true)) != nil {
			return false
		}
	}
	if head.request = head.facts(); !head.request.Empty() || len(head.Values)+len(head.Names)+len(head.Parts) > 0 {
		if sections[0] != nil {
			return false // the members are in another order, and must be read together
		}
		d.finish(&head.section)
	}
	d.malformed = false
	for i := range sections {
		if sections[i] != nil && !sections[i].holdsOnly(i) {
			return false
		}
		sections[i] = cmp.Or(sections[i], &head.section)
		d.malformed = d.malformed || sections[i].malformed
	}
	r := &d.request
	if seconds, ok := plainSeconds(head.Time); ok {
		r.Time = time.Unix(seconds, 0)
	} else {
		r.Time = parseTime(string(head.Time))
	}
	r.Format, r.Incomplete = cmp.Or(head.Format, 1), head.Incomplete
	r.Request, r.Reply = sections[0].request, policy.Reply{Panes: sections[1].Values, Parts: sections[3].Parts}
	if len(sections[2].Names) > 0 {
		d.panes = append(append(d.panes[:0], sections[1].Values...), sections[2].Names...)
		r.Reply.Panes = d.panes
	}
	r.RequestKey, r.ReplyKey = sections[0].key, [3]int{sections[1].key, sections[2].key, sections[3].key}
	return true
}

// holdsOnly reports whether the section has nothing but what its place in the line is for.
func (s *section) holdsOnly(place int) bool {
	for i, has := range [...]bool{!s.request.Empty(), s.Values != nil, s.Names != nil, s.Parts != nil} {
		if has && i != place {
			return false
		}
	}
	return true
}

// timeLayouts are those of Caddy's time_format that name a moment to the second.
var timeLayouts = []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006/01/02 15:04:05", "02/Jan/2006:15:04:05 -0700"}

// parseTime reads a line's "ts", or the start of a line in Caddy's console format.
func parseTime(text string) time.Time {
	text, _, _ = strings.Cut(strings.Trim(text, `"`), "\t")
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && seconds < 1e19 {
		for seconds > 1e11 { // it counts milliseconds or nanoseconds
			seconds /= 1000
		}
		return time.Unix(int64(seconds), 0)
	}
	for _, layout := range timeLayouts {
		if moment, err := time.Parse(layout, text); err == nil {
			return moment
		}
	}
	return time.Time{}
}
