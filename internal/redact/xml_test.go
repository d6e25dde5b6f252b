package redact

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"testing"
)

const (
	declaresLatin1  = `<?xml version="1.0" encoding="ISO-8859-1"?>`
	declaresWindows = `<?xml version='1.0' encoding='Windows-1252' standalone='yes' ?>`
)

func TestXML(t *testing.T) {
	tests := []struct{ name, doc, want string }{
		{"element", `<a><hide>1<hide/><b>2</b></hide><b/></a>`, `<a><b/></a>`},
		{"indentation", "<a>\r\n  <hide/>\r\n  <b/>\r\n  <hide>1</hide>\r\n</a>\r\n", "<a>\r\n  <b/>\r\n</a>\r\n"},
		{"text around", `<a>x <hide/> y&amp; <hide/></a>`, `<a>x  y&amp; </a>`},
		{"attributes", `<a hide="1" b = '2'  hide='3' c="4" p:hide="5" />`, `<a b = '2' c="4" />`},
		{"prefixes", `<a xmlns:hide="u" xmlns="v"><p:hide/><hide:b/></a>`, `<a xmlns:hide="u" xmlns="v"><hide:b/></a>`},
		{"decoded value", `<a><f name="h&#105;d&#x65;"/><f name="&lt;hide"/></a>`, `<a><f name="&lt;hide"/></a>`},
		{"no tags", `<a b="/>" c='">'><!-- <hide> - --><![CDATA[<hide>]>]]]><?p <hide>?></a >`, `<a b="/>" c='">'><!-- <hide> - --><![CDATA[<hide>]>]]]><?p <hide>?></a >`},
		{"no end tags", `<a><hide b="/>"><!--</hide>--><![CDATA[</hide>]]><?p </hide>?></hide></a>`, `<a></a>`},
		{"another rule", `<a><keep hide="1"><b hide="2"><hide/></b></keep><hide/></a>`, `<a><keep><b hide="2"><hide/></b></keep></a>`},
		{"held", `<a> <hold hide="veto"> <hide/></hold> <hold><b>veto</b></hold> <hold b="veto"/></a>`, `<a> <hold> <hide/></hold></a>`},
		{"held root", `<hold hide="1"><b/></hold> `, `<hold><b/></hold> `},
		{"prolog", byteOrderMark + "<?xml version=\"1.0\"?>\n<!---->\n<a løn€=''/>\n<?p?>", byteOrderMark + "<?xml version=\"1.0\"?>\n<!---->\n<a/>\n<?p?>"},
		{"windows-1252", declaresWindows + "<a l\xf8n\x80='1' \xe6='\xe5'><f name='l\xf8n\x80'/><hold>\x81\x80</hold></a>", declaresWindows + "<a \xe6='\xe5'><hold>\x81\x80</hold></a>"},
		{"ISO-8859-1", declaresLatin1 + "<a><f name='l\xf8n&#x20AC;'/><f name='l\xf8n\x80'/></a>", declaresLatin1 + "<a><f name='l\xf8n\x80'/></a>"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) { wantOutput(t, xmlUnderTest, tt.doc, tt.want) })
	}
}

func TestXMLErrors(t *testing.T) {
	tests := map[error][]string{
		errEmpty:       {``, " \n", byteOrderMark, `<?xml version="1.0"?><!---->`},
		errCutShort:    {`<a>`, `<a hide="SECRET"`, `<a><hide>SECRET`, `<a><hold>SECRET</hold`, `<a/><!--`, `<a/><`},
		errTrailing:    {`<a/><b c="SECRET"/>`},
		errOutside:     {`SECRET<a/>`, `<a/>SECRET`, `<a/>&amp;`, `<![CDATA[SECRET]]><a/>`, `{}`, "\xEF\xBB<a/>", "\x00<\x00a"},
		errMismatch:    {`<a></SECRET>`, `<a><b></a></b>`, `<p:a></q:a>`, `</a>`, `<a><hide>SECRET</b></a>`},
		errDoctype:     {`<!DOCTYPE a [<!ENTITY e "SECRET">]><a/>`, `<a><!ENTITY e "x"></a>`, `<a><![cdata[x]]></a>`},
		errReference:   {`<a>&e;</a>`, `<a b="&SECRET;"/>`, `<a>& </a>`, `<a>&#0;</a>`, `<a>&#xD800;</a>`, `<a>&#X41;</a>`, `<a>&65;</a>`, `<a b="&amp"/>`, `<a><hide>&SECRET;</hide></a>`},
		errComment:     {`<a><!-- -- --></a>`, `<a><!-- ---></a>`},
		errTagSyntax:   {`<a b="1"hide="SECRET"/>`, `<a/ >`, `<a></a b="1">`, `<a></a/>`},
		errAttrSyntax:  {`<a b/>`, `<a hide=SECRET/>`, `<a b="<SECRET"/>`},
		errNameSyntax:  {`<>`, `< a/>`, `<1/>`, `<a:b:c/>`, `<:a/>`, `<a: />`, "<a\xff/>", "<\x00a\x00/\x00>\x00", "<a \u2028hide='SECRET'/>"},
		errAttrText:    {"<a name='SECRET\xf8'/>"},
		errInstruction: {`<?p"?><a/>`},
		errDeclaration: {` <?xml version="1.0"?><a/>`, `<a><?XML version="1.0"?></a>`, `<?xml encoding="UTF-8"?><a/>`, byteOrderMark + declaresLatin1 + `<a/>`},
		errEncoding:    {`<?xml version="1.0" encoding="UTF-16"?><a/>`, `<?xml version="1.0" encoding="SECRET"?><a/>`, "\xFF\xFE<\x00", "\xFE\xFF\x00<"},
		errRootDropped: {`<hide>SECRET</hide>`, `<hold>veto SECRET</hold>`},
		errRefused:     {`<a><fail b="SECRET"/></a>`},
	}
	for want, docs := range tests {
		for _, doc := range docs {
			t.Run(doc, func(t *testing.T) { wantError(t, xmlUnderTest, doc, want) })
		}
	}
}

func TestXMLRuleSees(t *testing.T) {
	var got []string
	doc := "<p:a xmlns:p='u' p:b='&lt;&gt;&amp;&apos;&quot;' b='\xe6&#xF8;' xmlnsx=''><\xe5/></p:a>"
	must(ApplyXML([]byte(declaresLatin1+doc), XMLRuleFunc(func(e *Element) XMLStep {
		got = append(got, string(e.Name))
		for _, attr := range e.Attrs {
			got = append(got, fmt.Sprintf("%s=%s", attr.Name, attr.Value))
		}
		return XMLStep{}
	})))
	if want := []string{"a", `b=<>&'"`, "b=æø", "xmlnsx=", "å"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func holdingRoot(edit EditorFunc) newFilter {
	return func(dst io.Writer) io.WriteCloser {
		return XML(dst, XMLRuleFunc(func(*Element) XMLStep { return HoldXML(edit) }))
	}
}

func TestXMLEditorWorksInUTF8(t *testing.T) {
	filter := holdingRoot(func(element []byte) ([]byte, error) {
		return ApplyXML(bytes.ReplaceAll(element, []byte("æ"), []byte("åπ")), XMLRuleFunc(xmlRule))
	})
	wantOutput(t, filter, declaresWindows+"<a>\xe6<l\xf8n\x80/></a>", declaresWindows+"<a>\xe5&#960;</a>")
}

func TestXMLStepsThatStop(t *testing.T) {
	wantError(t, holdingRoot(func(p []byte) ([]byte, error) { return p, errRefused }), `<a>SECRET</a>`, errRefused)
	for _, step := range []XMLStep{IntoXML(nil), HoldXML(nil), FailXML(nil)} {
		wantError(t, func(dst io.Writer) io.WriteCloser {
			return XML(dst, XMLRuleFunc(func(*Element) XMLStep { return step }))
		}, `<a><b>SECRET</b></a>`, errNilStep)
	}
}
