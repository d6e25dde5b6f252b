package redact

import (
	"bytes"
	"errors"
	"flag"
	"io"
	"os"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	// Defaults, so that each run tries the same cases. Flags still override them.
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "500", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

var errRefused = errors.New("refused by the rule")

// A newFilter makes a filter with the tests' rule, which acts on names:
// "hide" goes; "keep" is not looked into; "hold" is held, and goes if it
// mentions "veto"; "fail" stops the stream.
type newFilter func(dst io.Writer) io.WriteCloser

func jsonUnderTest(dst io.Writer) io.WriteCloser { return JSON(dst, Into(Members(jsonRule))) }
func xmlUnderTest(dst io.Writer) io.WriteCloser  { return XML(dst, XMLRuleFunc(xmlRule)) }

func isHidden(name []byte) bool { return string(name) == "hide" || string(name) == "løn€" }

func veto(value []byte) ([]byte, error) {
	if bytes.Contains(value, []byte("veto")) {
		return nil, nil
	}
	return value, nil
}

func jsonRule(name []byte) Step {
	switch string(name) {
	case "keep":
		return Keep
	case "hold":
		return Hold(EditorFunc(veto))
	case "sift":
		return Into(Each(Hold(EditorFunc(veto))))
	case "clear":
		return Into(Each(Drop))
	case "fail":
		return Fail(errRefused)
	}
	if isHidden(name) {
		return Drop
	}
	return Into(Members(jsonRule))
}

func keepAll(*Element) XMLStep { return XMLStep{} }

func xmlRule(e *Element) XMLStep {
	hidden := isHidden(e.Name)
	for i, attr := range e.Attrs {
		e.Attrs[i].Drop = isHidden(attr.Name)
		hidden = hidden || string(attr.Name) == "name" && isHidden(attr.Value)
	}
	switch {
	case hidden:
		return DropElement
	case string(e.Name) == "keep":
		return IntoXML(XMLRuleFunc(keepAll))
	case string(e.Name) == "hold":
		return HoldXML(EditorFunc(veto))
	case string(e.Name) == "fail":
		return FailXML(errRefused)
	}
	return XMLStep{}
}

// stream writes doc in chunks whose sizes repeat sizes, and returns all that
// came out. Like a proxy, it uses one buffer for all chunks.
func stream(filter newFilter, doc string, sizes ...int) (string, error) {
	var out strings.Builder
	var chunk []byte
	w := filter(&out)
	for i := 0; doc != ""; i++ {
		n := min(len(doc), sizes[i%len(sizes)])
		chunk = append(chunk[:0], doc[:n]...)
		if _, err := w.Write(chunk); err != nil {
			break // Close repeats it
		}
		if string(chunk) != doc[:n] {
			panic("the filter changed its input")
		}
		clear(chunk)
		doc = doc[n:]
	}
	err := w.Close()
	return out.String(), err
}

// chunkSizes is every size for a short document, and a few for a long one.
func chunkSizes(doc string) []int {
	if len(doc) > 1000 {
		return []int{len(doc), 32 << 10, 61}
	}
	sizes := make([]int, len(doc)+1)
	for i := range sizes {
		sizes[i] = i + 1
	}
	return sizes
}

func wantOutput(t *testing.T, filter newFilter, doc, want string) {
	t.Helper()
	for _, size := range chunkSizes(doc) {
		if got, err := stream(filter, doc, size); err != nil || got != want {
			t.Fatalf("chunks of %d:\n got %.300q, %v\nwant %.300q", size, got, err, want)
		}
	}
}

// wantError also checks that the word SECRET reaches neither output nor error.
func wantError(t *testing.T, filter newFilter, doc string, want error) {
	t.Helper()
	for _, size := range chunkSizes(doc) {
		got, err := stream(filter, doc, size)
		if !errors.Is(err, want) {
			t.Fatalf("chunks of %d: got error %v, want %v", size, err, want)
		}
		if strings.Contains(got+err.Error(), "SECRET") {
			t.Fatalf("chunks of %d: the secret is in %.300q or %q", size, got, err)
		}
	}
}

func drawSizes(t *rapid.T) []int {
	size := rapid.OneOf(rapid.IntRange(1, 9), rapid.IntRange(10, 400))
	return rapid.SliceOfN(size, 1, 8).Draw(t, "sizes")
}

func pick(t *rapid.T, choices ...string) string {
	return rapid.SampledFrom(choices).Draw(t, "pick")
}

func drawSpace(t *rapid.T) string { return pick(t, "", "", " ", "\n    ", "\r\n\t") }

// checkCut cuts a good document short, and checks that what comes out is a
// beginning of what the whole document gives.
func checkCut(t *rapid.T, filter newFilter, doc, whole string) {
	cut := rapid.IntRange(0, len(strings.TrimSpace(doc))-1).Draw(t, "cut")
	got, err := stream(filter, doc[:cut], drawSizes(t)...)
	if err == nil || !strings.HasPrefix(whole, got) {
		t.Fatalf("%q gave %q, %v; the whole gave %q", doc[:cut], got, err, whole)
	}
}
