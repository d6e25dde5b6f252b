package ledgersmb

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/redact"
	"example.com/postern/internal/refusal"
)

// body judges what a request writes. LedgerSMB names no format for PATCH, so both standard
// ones are read: an array is a JSON Patch (RFC 6902), and an object a merge patch (RFC 7396).
func (j judge) body(r *http.Request) error {
	document, err := readJSON(r)
	if document == nil {
		return err
	}
	media, _ := dialect.MediaOf(r.Header) // readJSON has checked it
	switch {
	case r.Method == http.MethodPatch && isArray(document) && media.Type != "application/merge-patch+json":
		return j.jsonPatch(document)
	case media.Type == "application/json-patch+json":
		return dialect.Malformed(errors.New("a JSON Patch is an array, sent with PATCH"))
	}
	// A transition may carry changes to its record.
	return j.write(j.record, document, r.Method == http.MethodPatch || j.route.shape == transitions)
}

// write judges a value that is written to a field. In a merge, whatever is not an object
// takes the place of all that was there.
func (j judge) write(f *field, value []byte, merges bool) error {
	return j.writeNext(f, jsontext.NewDecoder(bytes.NewReader(value), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)), merges)
}

// writeNext is write for a decoder's next value, which is read once however deep it nests.
func (j judge) writeNext(f *field, in *jsontext.Decoder, merges bool) error {
	first, err := in.ReadToken()
	if err != nil {
		return errNotJSON()
	}
	kind := first.Kind()
	if merges && kind != '{' {
		if err := j.useWhole(f); err != nil {
			return err
		}
		merges = false
	}
	nests := kind == '{' || kind == '['
	more := func() bool { return nests && in.PeekKind() != '}' && in.PeekKind() != ']' }
	if f.shown() || !f.open || !more() {
		if err := j.use(f); err != nil {
			return err
		}
	}
	for err == nil && more() {
		if kind == '{' {
			err = j.writeMember(f, in, merges)
		} else {
			err = j.writeNext(f, in, merges)
		}
	}
	if err == nil && nests {
		_, _ = in.ReadToken() // the bracket that more has seen
	}
	return err
}

func (j judge) writeMember(object *field, in *jsontext.Decoder, merges bool) error {
	token, err := in.ReadToken()
	if err != nil {
		return errNotJSON()
	}
	if name := token.String(); object != j.record || !j.isProtocol(name) {
		return j.writeNext(object.member(name), in, merges)
	}
	if in.SkipValue() != nil {
		return errNotJSON()
	}
	return nil
}

// isProtocol reports whether a record's member is no field. Clients send back what they read.
func (j judge) isProtocol(name string) bool {
	return name == linksMember || name == metaMember || j.route.shape == transitions && policy.Fold(name) == "action"
}

// useWhole judges a field that is replaced, removed, copied or compared with all that it holds.
func (j judge) useWhole(f *field) error {
	if f.checked {
		return nil // a refusal would have ended the request
	}
	f.checked = true
	if f.shown() || !f.open || !f.hasMembers() {
		if err := j.use(f); err != nil {
			return err
		}
	}
	if !f.open || !f.hidesWithin() {
		return nil
	}
	name := strings.TrimSuffix(f.ruleName(f.path), ".")
	return j.policy.Refuse(refusal.Because(refusal.FieldHidden,
		fmt.Sprintf("'%s' may hold hidden fields, and so cannot be used as a whole. Name the members that you mean.", refusal.Clip(name))))
}

// A patchStep is one operation of a JSON Patch.
type patchStep struct {
	Op    string         `json:"op"`
	Path  *string        `json:"path"`
	From  *string        `json:"from"`
	Value jsontext.Value `json:"value"`
}

func (j judge) jsonPatch(document []byte) error {
	for element := range redact.Items(document) {
		var step patchStep
		if json.Unmarshal(element, &step) != nil { // a repeated member is an error too
			return errBadPatch()
		}
		if err := j.patchStep(step); err != nil {
			return err
		}
	}
	return nil
}

func (j judge) patchStep(step patchStep) error {
	target, isElement := j.record.at(step.Path)
	if target == nil {
		return errBadPatch()
	}
	switch step.Op {
	case "add", "replace", "test", "remove":
	case "copy", "move":
		source, _ := j.record.at(step.From)
		if source == nil {
			return errBadPatch()
		}
		if err := j.useWhole(source); err != nil {
			return err
		}
	default:
		return errBadPatch()
	}
	// A new element takes no other's place.
	if step.Op != "add" || !isElement {
		if err := j.useWhole(target); err != nil || step.Value == nil {
			return err
		}
	}
	return j.write(target, step.Value, false)
}

func errBadPatch() error {
	return dialect.Malformed(errors.New("each step of a JSON Patch needs one known op, and a path that is a JSON Pointer"))
}

var (
	pointerEscapes = strings.NewReplacer("~1", "/", "~0", "~")
	// index matches more than RFC 6901 allows: Perl finds a number in all of these.
	index = regexp.MustCompile(`^\s*[-+.\d]`)
)

// at returns the field that a JSON Pointer leads to, and whether it ends in an array's index.
// The field is nil if that is no pointer.
func (f *field) at(pointer *string) (_ *field, isElement bool) {
	if pointer == nil || *pointer != "" && (*pointer)[0] != '/' || strings.Count(*pointer, "/") > dialect.MaxDepth {
		return nil, false
	}
	for _, token := range strings.Split(*pointer, "/")[1:] {
		if isElement = f.path != "" && f.path != taxes && index.MatchString(token); !isElement {
			f = f.member(pointerEscapes.Replace(token))
		}
	}
	return f, isElement
}
