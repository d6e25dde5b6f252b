package ledgersmb

import (
	"cmp"
	"errors"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/redact"
)

// readJSON hands inspect a request's document with its syntax checked, if it has one.
func readJSON(r *http.Request, inspect func(dialect.Body) error) error {
	return dialect.ReadBody(r, func(body dialect.Body) error {
		if body.Format == dialect.XML {
			return dialect.Malformed(errors.New("it is not JSON"))
		}
		if err := body.Walk(func(dialect.Node) error { return nil }); err != nil || body.Text == nil {
			return err
		}
		return inspect(body)
	})
}

// body adds what a request writes. LedgerSMB names no format for PATCH, so both standard
// ones are read: an array is a JSON Patch (RFC 6902), and an object a merge patch (RFC 7396).
func (d describer) body(r *http.Request) error {
	return readJSON(r, func(body dialect.Body) error { return d.document(r, body) })
}

func (d describer) document(r *http.Request, body dialect.Body) error {
	d.params(body.Form, true)
	media, _ := dialect.MediaOf(r.Header) // readJSON has checked it
	switch {
	case r.Method == http.MethodPatch && redact.IsArray(body.Text) && media.Type != "application/merge-patch+json":
		return d.jsonPatch(body.Text)
	case media.Type == "application/json-patch+json":
		return dialect.Malformed(errors.New("a JSON Patch is an array, sent with PATCH"))
	}
	// A transition may carry changes to its record.
	return d.write("", body.Text, r.Method == http.MethodPatch || d.route.shape == transitions)
}

// write adds the fields in a value that is written to a path. In a merge, a value takes the place
// of all that was there, unless both are objects.
func (d describer) write(to string, value []byte, merges bool) error {
	var seen seenNodes
	leaves := map[int]heldLeaf{} // by the numbers of their paths
	return dialect.Body{Format: dialect.JSON, Text: value}.Walk(func(node dialect.Node) error {
		if to == "" && len(node.Path) > 0 && d.isProtocol(node.Path[0]) {
			return nil
		}
		repeats := seen.repeats(node)
		if repeats && (!node.Leaf || d.protected == nil) {
			return nil
		}
		leaf, spelled := leaves[seen.number(node)]
		if !spelled {
			leaf.path = below(to, strings.Join(node.Path, "."))
			leaf.name = d.route.field(leaf.path)
			leaves[seen.number(node)] = leaf
		}
		if !repeats && merges && !node.InArray && (!node.Object || slices.Contains(arrays, policy.Fold(leaf.path))) {
			if err := d.useWhole(leaf.path, policy.Written); err != nil {
				return err
			}
		}
		if !node.Leaf {
			return nil // its members tell
		}
		leaf.isCompound = node.Object || node.Array
		return d.writeLeaf(leaf, node, repeats)
	})
}

// isProtocol reports whether a record's member is no field. Clients send back what they read.
func (d describer) isProtocol(name string) bool {
	return name == linksMember || name == metaMember || d.route.shape == transitions && policy.Fold(name) == "action"
}

// useWhole adds a field that is replaced, removed, copied or compared with all that it holds.
func (d describer) useWhole(path string, use policy.Use) error {
	if HasMembers(policy.Fold(path)) {
		return d.use(path, policy.ReplacedObject)
	}
	return cmp.Or(d.use(path, use), d.use(path, policy.Replaced))
}

// below returns the path of a field's member. An array and its elements are the same field.
func below(path, member string) string {
	if path == "" || member == "" {
		return path + member
	}
	return path + "." + member
}

// taxes is the API's one object whose member names are numbers: those of accounts.
const taxes = "taxes"

// compounds are the names of the API's objects, and of its arrays of objects.
var compounds = []string{
	"account", "credit_limit", "dates", "eca", "entity", "lines", "part", "payments", "ship-to", "tax", taxes, "workflow",
}

// arrays are the compounds that are arrays.
var arrays = []string{"lines", "payments"}

// taxValues are the fields within taxes that have no members. An account's number may have
// dots, so the length of a path does not tell.
var taxValues = []string{"amount", "base-amount", "basis", "calculated-amount", "category", "memo", "name", "rate", "source"}

// HasMembers reports whether the field at a path, such as "lines.part", is known to be an object
// or an array of objects.
func HasMembers(path string) bool {
	last := path[strings.LastIndexByte(path, '.')+1:]
	if strings.HasPrefix(path, taxes+".") {
		return strings.Count(path, ".") == 1 || !slices.Contains(taxValues, last)
	}
	return path == "" || slices.Contains(compounds, last)
}

// A patchStep is one operation of a JSON Patch.
type patchStep struct {
	Op    string         `json:"op"`
	Path  *string        `json:"path"`
	From  *string        `json:"from"`
	Value jsontext.Value `json:"value"`
}

func (d describer) jsonPatch(document []byte) error {
	for element := range redact.Items(document) {
		var step patchStep
		if json.Unmarshal(element, &step) != nil { // a repeated member is an error too
			return errBadPatch
		}
		if err := d.patchStep(step); err != nil {
			return err
		}
	}
	return nil
}

func (d describer) patchStep(step patchStep) error {
	target, isElement, valid := pathAt(step.Path)
	switch source, _, hasSource := pathAt(step.From); {
	case !valid:
		return errBadPatch
	case step.Op == "add" || step.Op == "replace" || step.Op == "test" || step.Op == "remove":
	case (step.Op == "copy" || step.Op == "move") && hasSource:
		if err := d.useWhole(source, policy.Named); err != nil {
			return err
		}
		if step.Op == "move" {
			if err := d.useWhole(source, policy.Written); err != nil {
				return err
			}
		}
	default:
		return errBadPatch
	}
	if step.Op == "test" {
		return d.test(target, step.Value)
	}
	// A new element takes no other's place.
	if step.Op != "add" || !isElement {
		if err := d.useWhole(target, policy.Written); err != nil || step.Value == nil {
			return err
		}
	}
	return d.write(target, step.Value, false)
}

// test adds the fields that a step compares with a value.
func (d describer) test(target string, value []byte) error {
	err := d.useWhole(target, policy.Named)
	if value == nil {
		return err
	}
	d.compares, d.protected = true, nil
	return cmp.Or(err, d.write(target, value, false))
}

var errBadPatch = dialect.Malformed(errors.New("each step of a JSON Patch needs one known op, and a path that is a JSON Pointer"))

var (
	pointerEscapes = strings.NewReplacer("~1", "/", "~0", "~")
	// index matches more than RFC 6901 allows: Perl finds a number in all of these.
	index = regexp.MustCompile(`^\s*[-+.\d]`)
)

// pathAt returns the field that a JSON Pointer leads to, and whether it ends in an array's index.
func pathAt(pointer *string) (path string, isElement, valid bool) {
	if pointer == nil || *pointer != "" && (*pointer)[0] != '/' || strings.Count(*pointer, "/") > dialect.MaxDepth {
		return "", false, false
	}
	for _, token := range strings.Split(*pointer, "/")[1:] {
		if isElement = path != "" && policy.Fold(path) != taxes && index.MatchString(token); !isElement {
			path = below(path, pointerEscapes.Replace(token))
		}
		if len(path) >= maxPath {
			break // which is enough to refuse it
		}
	}
	return path, isElement, true
}
