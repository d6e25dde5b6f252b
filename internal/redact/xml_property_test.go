package redact

import (
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// A node is an element, or a piece of anything else, as it was written.
type node struct {
	raw, endTag string
	start       *xml.StartElement
	children    []*node
}

var (
	attrPattern    = regexp.MustCompile(`\s+[^\s=]+\s*=\s*("[^"]*"|'[^']*')`)
	errIllFormed   = errors.New("ill-formed")
	legacyDeclared = regexp.MustCompile(`(?i)^<\?xml\s[^>]*(iso-8859-1|windows-1252)`)
)

func isBlank(s string) bool { return strings.Trim(s, " \t\r\n") == "" }

// parseXML builds a tree with encoding/xml, and adds the checks of a whole
// document that it leaves out.
func parseXML(doc string) (*node, error) {
	dec := xml.NewDecoder(strings.NewReader(doc))
	dec.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	path, roots := []*node{{}}, 0
	for {
		from := dec.InputOffset()
		token, err := dec.Token()
		if errors.Is(err, io.EOF) && roots == 1 {
			return path[0], nil
		} else if err != nil {
			return nil, err
		}
		n, parent := &node{raw: doc[from:dec.InputOffset()]}, path[len(path)-1]
		switch token := token.(type) {
		case xml.StartElement:
			if len(path) == 1 {
				roots++
			}
			n.start, path = &token, append(path, n)
		case xml.EndElement:
			parent.endTag, path = n.raw, path[:len(path)-1]
			continue
		case xml.CharData:
			if len(path) == 1 && !isBlank(n.raw) {
				return nil, errIllFormed
			}
		case xml.Directive:
			return nil, errIllFormed
		}
		parent.children = append(parent.children, n)
	}
}

// render writes n less what rule drops. A nil rule drops nothing.
func (n *node) render(rule XMLRule) (string, error) {
	out, step := n.raw, XMLStep{}
	if n.start != nil && rule != nil {
		out, step = n.judge(rule)
	}
	switch step.action {
	case drop:
		return "", nil
	case fail:
		return "", errRefused
	case into, hold:
		rule, _ = step.with.(XMLRule)
	}
	for i, child := range n.children {
		text, err := child.render(rule)
		switch {
		case err != nil:
			return "", err
		case text == "" && n.start == nil:
			return "", errRootDropped
		case text == "" && i > 0 && isBlank(n.children[i-1].raw) && (i < 2 || !strings.HasPrefix(n.children[i-2].raw, cdataStart)):
			out = strings.TrimSuffix(out, n.children[i-1].raw)
		}
		out += text
	}
	out += n.endTag
	if step.action == hold {
		return string(must(step.with.(Editor).Edit([]byte(out)))), nil
	}
	return out, nil
}

func (n *node) judge(rule XMLRule) (startTag string, step XMLStep) {
	e := Element{Name: []byte(n.start.Name.Local)}
	var spans [][]int
	for i, span := range attrPattern.FindAllStringIndex(n.raw, -1) {
		if name := strings.TrimSpace(strings.Split(n.raw[span[0]:], "=")[0]); name != "xmlns" && !strings.HasPrefix(name, "xmlns:") {
			e.Attrs = append(e.Attrs, Attr{Name: []byte(n.start.Attr[i].Name.Local), Value: []byte(n.start.Attr[i].Value)})
			spans = append(spans, span)
		}
	}
	startTag, step = n.raw, rule.Element(&e)
	for i, span := range slices.Backward(spans) {
		if e.Attrs[i].Drop {
			startTag = startTag[:span[0]] + startTag[span[1]:]
		}
	}
	return startTag, step
}

func drawXML(t *rapid.T, depth int) string {
	name := "root"
	if depth > 0 {
		name = pick(t, "a", "hide", "p:hide", "keep", "hold", "blå", "hide.not")
	}
	tag := "<" + name
	for range rapid.IntRange(0, 3).Draw(t, "attributes") {
		value := pick(t, `""`, `'veto'`, `"a>'/>"`, `'ø&quot;"'`)
		if depth > 0 {
			value = pick(t, value, `"hide"`, `'h&#x69;de'`, `"løn&#8364;"`)
		}
		tag += pick(t, " ", "\n\t") + pick(t, "a", "hide", "p:hide", "name", "xmlns:hide") + pick(t, "=", " = ") + value
	}
	tag += drawSpace(t)
	children := rapid.IntRange(0, 5).Draw(t, "children")
	if children == 0 || depth > 3 {
		return tag + "/>"
	}
	tag += ">"
	for range children {
		if tag += drawSpace(t); rapid.Bool().Draw(t, "element") {
			tag += drawXML(t, depth+1)
		} else {
			tag += pick(t, "", "veto", "a > ø", "&lt;&#65;", "<!-- <hide>- -->", "<![CDATA[</a>]>&]]]>", "<?p <hide>??>")
		}
	}
	return tag + "</" + name + drawSpace(t) + ">"
}

func drawDocument(t *rapid.T) string {
	return pick(t, "", `<?xml version="1.0" encoding="utf-8"?>`, "<!-- -->") + drawSpace(t) + drawXML(t, 0) + drawSpace(t)
}

func TestXMLEqualsParseAndDelete(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		doc := drawDocument(t)
		want := must(must(parseXML(doc)).render(XMLRuleFunc(xmlRule)))
		if got, err := stream(xmlUnderTest, doc, drawSizes(t)...); err != nil || got != want {
			t.Fatalf("%q gave\n%q, %v; want\n%q", doc, got, err, want)
		}
		checkCut(t, xmlUnderTest, doc, want)
	})
}

func TestXMLWithNothingHiddenIsUnchanged(t *testing.T) {
	filters := []newFilter{
		func(dst io.Writer) io.WriteCloser { return XML(dst, XMLRuleFunc(keepAll)) },
		holdingRoot(func(element []byte) ([]byte, error) { return element, nil }),
	}
	rapid.Check(t, func(t *rapid.T) {
		doc := pick(t, "", byteOrderMark) + drawDocument(t)
		for _, filter := range filters {
			if got, err := stream(filter, doc, drawSizes(t)...); err != nil || got != doc {
				t.Fatalf("%q gave %q, %v", doc, got, err)
			}
		}
	})
}

var (
	// encoding/xml checks the characters of text, and knows only the names and
	// the version of XML 1.0's fourth edition.
	referenceIsStricter = regexp.MustCompile(`illegal character code|invalid UTF-8|unescaped \]\]>|invalid XML name: .*[^\x00-\x7F]|unsupported version "1\.1"`)
	// encoding/xml lets these faults pass.
	referenceIsLaxer = []struct {
		err error
		doc *regexp.Regexp
	}{
		{errDeclaration, regexp.MustCompile(`(?i)<\?xml`)},
		{errEncoding, regexp.MustCompile(`encoding`)},
		{errInstruction, regexp.MustCompile(`<\?`)},
		{errTagSyntax, regexp.MustCompile(`["'][^\s/>]`)},             // no space between attributes
		{errNameSyntax, regexp.MustCompile(`:`)},                      // an empty or malformed prefix or local name
		{errReference, regexp.MustCompile(`(?i)&#(x0*d[89a-f]|0*5)`)}, // a surrogate
	}
)

func FuzzXML(f *testing.F) {
	f.Add(`<?xml version="1.0"?><a hide="1" b='&#65;'> <p:hide>x</p:hide><f name="hide"/>&amp;<keep><hide/></keep></a>`, uint8(7))
	f.Add(byteOrderMark+`<a xmlns:p="u"><!-- c --><![CDATA[<b>]]><?p ?> <hold>veto</hold><blå/></a>`, uint8(0))
	f.Add(declaresWindows+"<a \xe6='1'><f name='l\xf8n\x80'/><hold>\x81</hold></a>", uint8(3))
	f.Fuzz(func(t *testing.T, doc string, size uint8) {
		if len(doc) > MaxName || strings.Count(doc, "<") > MaxDepth {
			t.Skip("may pass a limit")
		}
		got, err := stream(xmlUnderTest, doc, len(doc))
		if chunked, chunkedErr := stream(xmlUnderTest, doc, int(size)+1); (err == nil) != (chunkedErr == nil) || err == nil && chunked != got {
			t.Fatalf("whole: %q, %v; in chunks: %q, %v", got, err, chunked, chunkedErr)
		}
		for _, lax := range referenceIsLaxer {
			if errors.Is(err, lax.err) && lax.doc.MatchString(doc) {
				return
			}
		}

		var from charset
		if match := legacyDeclared.FindStringSubmatch(doc); match != nil {
			from = map[string]charset{"iso-8859-1": latin1, "windows-1252": windows1252}[strings.ToLower(match[1])]
		}
		plain := func(s string) string { return strings.TrimPrefix(string(from.toUTF8([]byte(s))), byteOrderMark) }
		var want string
		tree, wantErr := parseXML(plain(doc))
		if wantErr == nil {
			want, wantErr = tree.render(XMLRuleFunc(xmlRule))
		} else if referenceIsStricter.MatchString(wantErr.Error()) {
			return
		}
		if (err == nil) != (wantErr == nil) || err == nil && plain(got) != want {
			t.Fatalf("got %q, %v; want %q, %v", got, err, want, wantErr)
		}
	})
}
