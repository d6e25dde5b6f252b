package demo

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/xml"
	"net/http"
	"strings"

	"github.com/google/uuid"
)

// A reply has a document, to be sent as JSON or XML, or a file, or no body.
type reply struct {
	status    int
	root      string // the document's name in XML
	document  object
	file      *file
	cacheable bool
}

func ok(root string, document object) *reply {
	return &reply{status: http.StatusOK, root: root, document: document}
}

func noContent() *reply { return &reply{status: http.StatusNoContent} }

func fail(status int, message string) *reply { return problem(status, "service", "error", message) }

func problem(status int, family, severity, message string, more ...member) *reply {
	document := object{{"errorFamily", text(family)}, {"errorMessage", text(message)}, {"errorSeverity", text(severity)}}
	return &reply{status: status, root: "Error", document: append(document, more...)}
}

func (c *call) send(r *reply) {
	header := c.writer.Header()
	header.Set("Maconomy-RequestId", cmp.Or(c.request.Header.Get("Maconomy-RequestId"), uuid.NewString()))
	header.Set("Vary", "Accept,Accept-Language,Accept-Encoding")
	switch {
	case header.Get("Maconomy-Reconnect") != "":
		header.Set("Cache-Control", "no-cache, no-store, no-transform")
	case r.cacheable:
		header.Set("Cache-Control", "max-age=86400, public, no-transform")
	default:
		header.Set("Cache-Control", "no-cache, no-transform")
	}
	body := r.file
	if r.document != nil {
		body = c.render(r)
	}
	if body == nil {
		c.writer.WriteHeader(r.status)
		return
	}
	header.Set("Content-Type", body.mediaType)
	content := body.content
	if c.acceptsGzip() {
		header.Set("Content-Encoding", "gzip")
		content = compress(content)
	}
	c.writer.WriteHeader(r.status)
	_, _ = c.writer.Write(content) // nothing can be done for a client that has left
}

func (c *call) render(r *reply) *file {
	var b bytes.Buffer
	if c.accepts("xml") && !c.accepts("json") {
		b.WriteString(xml.Header)
		append(object{{"xmlns", text("http://www.deltek.com/ns/webservices/container")}}, r.document...).writeXML(&b, r.root)
		return &file{"application/xml; charset=utf-8", b.Bytes()}
	}
	r.document.writeJSON(&b)
	switch {
	case r.root == environmentRoot:
		return &file{"application/vnd.deltek.maconomy.environment+json; charset=utf-8", b.Bytes()}
	case c.v1 || c.container == nil || r.status >= http.StatusBadRequest:
		return &file{"application/json; charset=utf-8", b.Bytes()}
	case c.accepts("containers+json"):
		return &file{"application/vnd.deltek.maconomy.containers+json; charset=utf-8; version=5.0", b.Bytes()}
	default:
		return &file{"application/vnd.deltek.maconomy.containers-v2+json; charset=utf-8", b.Bytes()}
	}
}

func (c *call) acceptsGzip() bool {
	for coding := range strings.SplitSeq(strings.ReplaceAll(c.request.Header.Get("Accept-Encoding"), " ", ""), ",") {
		if name, weight, weighted := strings.Cut(coding, ";q="); name == "gzip" {
			return !weighted || strings.Trim(weight, "0.") != ""
		}
	}
	return false
}

func compress(content []byte) []byte {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write(content) // writes to memory do not fail
	_ = w.Close()
	return b.Bytes()
}
