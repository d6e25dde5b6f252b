package dialect

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"example.com/postern/internal/refusal"
)

// A Node is a member or element of a JSON body, or an element or attribute of an XML one.
type Node struct {
	// Path names the node and all that it stands in. JSON arrays add nothing to it.
	// It is valid only during the visit.
	Path []string
	Text string // a string's, attribute's or element's text, with escapes decoded
	Item bool   // an element of a JSON array: its path is that of the node before or above it
}

// maxKey bounds a name in a body. Every node below a name carries it in its path.
const maxKey = 256

func errLongKey() error { return Malformed(fmt.Errorf("a name in it is over %d bytes", maxKey)) }

// Name returns the last name in the node's path, or "" at the top.
func (n Node) Name() string {
	if len(n.Path) == 0 {
		return ""
	}
	return n.Path[len(n.Path)-1]
}

// Walk visits every node of the body, so a key that is repeated or escaped is seen each time.
// An XML element is visited as it opens, and again with its text as it closes, if it has any.
func (b Body) Walk(visit func(Node) error) error {
	switch b.Format {
	case JSON:
		return walkJSON(b.Text, visit)
	case XML:
		return walkXML(b.Text, visit)
	}
	return nil
}

func walkJSON(text []byte, visit func(Node) error) error {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(text), jsontext.AllowDuplicateNames(true))
	if err := walkValue(decoder, Node{Path: make([]string, 0, MaxDepth)}, visit); err != nil {
		return err
	}
	if _, err := decoder.ReadToken(); !errors.Is(err, io.EOF) {
		return Malformed(errors.New("more follows the JSON document"))
	}
	return nil
}

func walkValue(decoder *jsontext.Decoder, node Node, visit func(Node) error) error {
	token, err := readToken(decoder)
	if err != nil {
		return err
	}
	if decoder.StackDepth() > MaxDepth {
		return TooDeep()
	}
	kind := token.Kind()
	if kind == '"' {
		node.Text = token.String()
	}
	if err := visit(node); err != nil || kind != '{' && kind != '[' {
		return err
	}
	for next := decoder.PeekKind(); next != '}' && next != ']'; next = decoder.PeekKind() {
		inner := Node{Path: node.Path, Item: kind == '['}
		if kind == '{' {
			name, err := readToken(decoder)
			if err != nil {
				return err
			}
			if inner.Path = append(inner.Path, name.String()); len(inner.Name()) > maxKey {
				return errLongKey()
			}
		}
		if err := walkValue(decoder, inner, visit); err != nil {
			return err
		}
	}
	_, err = readToken(decoder)
	return err
}

func readToken(decoder *jsontext.Decoder) (jsontext.Token, error) {
	token, err := decoder.ReadToken()
	if err != nil {
		return token, Malformed(fmt.Errorf("it is not valid JSON after byte %d", decoder.InputOffset()))
	}
	return token, nil
}

func walkXML(text []byte, visit func(Node) error) error {
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.CharsetReader = func(charset string, input io.Reader) (io.Reader, error) {
		// The text is UTF-8 by now. Under these two names, ASCII reads the same.
		if media := (Media{Charset: strings.ToLower(charset)}); media.IsUTF8() || media.IsLatin1() {
			return input, nil
		}
		return nil, Malformed(fmt.Errorf("its encoding is %q; send UTF-8", refusal.Clip(charset)))
	}
	walker := xmlWalker{visit: visit}
	for {
		token, err := decoder.Token()
		if refused, ok := errors.AsType[*refusal.Refusal](err); ok {
			return refused
		}
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return Malformed(fmt.Errorf("it is not valid XML after byte %d", decoder.InputOffset()))
		}
		if err := walker.step(token); err != nil {
			return err
		}
	}
}

type xmlWalker struct {
	visit func(Node) error
	path  []string
	texts [][]byte // of each open element; a comment or CDATA section may cut a word in two
	roots int
}

func (w *xmlWalker) step(token xml.Token) error {
	depth := len(w.path)
	switch token := token.(type) {
	case xml.Directive:
		return Malformed(errors.New("it has a document type declaration"))
	case xml.CharData:
		if depth > 0 {
			w.texts[depth-1] = append(w.texts[depth-1], token...)
		}
	case xml.StartElement:
		return w.open(token)
	case xml.EndElement:
		node := Node{Path: w.path, Text: string(bytes.TrimSpace(w.texts[depth-1]))}
		w.path, w.texts = w.path[:depth-1], w.texts[:depth-1]
		if node.Text != "" {
			return w.visit(node)
		}
	}
	return nil
}

func (w *xmlWalker) open(element xml.StartElement) error {
	if len(w.path) == 0 {
		w.roots++
	}
	switch {
	case w.roots > 1:
		return Malformed(errors.New("more follows the XML document"))
	case len(w.path) == MaxDepth:
		return TooDeep()
	case len(element.Name.Local) > maxKey:
		return errLongKey()
	}
	w.path, w.texts = append(w.path, element.Name.Local), append(w.texts, nil)
	if err := w.visit(Node{Path: w.path}); err != nil {
		return err
	}
	for _, attr := range element.Attr {
		if attr.Name.Space == "xmlns" || attr.Name.Local == "xmlns" {
			continue
		}
		if err := w.visit(Node{Path: append(w.path, attr.Name.Local), Text: attr.Value}); err != nil {
			return err
		}
	}
	return nil
}
