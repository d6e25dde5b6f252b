package ledgersmb

import (
	"errors"
	"iter"
	"net/http"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/redact"
)

// readJSON returns a request's document with its syntax checked, or nil if it has none.
func readJSON(r *http.Request) ([]byte, error) {
	body, err := dialect.ReadBody(r)
	if err == nil && body.Format == dialect.XML {
		err = errNotJSON()
	}
	if err == nil {
		err = body.Walk(func(dialect.Node) error { return nil })
	}
	if err != nil {
		return nil, err
	}
	return body.Text, nil
}

func errNotJSON() error { return dialect.Malformed(errors.New("it is not JSON")) }

func isObject(value []byte) bool { return len(value) > 0 && value[0] == '{' }

func isArray(value []byte) bool { return len(value) > 0 && value[0] == '[' }

func isScalar(value []byte) bool { return !isObject(value) && !isArray(value) }

// isEmpty reports whether the value has no member and no element.
func isEmpty(value []byte) bool {
	for range redact.Fields(value) {
		return false
	}
	for range redact.Items(value) {
		return false
	}
	return true
}

// membersOf yields an object's members, repeated ones included.
func membersOf(object []byte) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		for name, value := range redact.Fields(object) {
			if !yield(string(name), value) {
				return
			}
		}
	}
}

// textOf returns a string's text, or "" for any other value.
func textOf(value []byte) string {
	text, _ := redact.Text(value)
	return text
}
