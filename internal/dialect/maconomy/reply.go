package maconomy

import (
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/redact"
)

func (c *call) Filter(s *dialect.Scene, status int, header http.Header) dialect.Filter {
	switch {
	case c.route.kind == discovery:
		return c.discoveryFilter(s, status, header)
	case !c.target.Guarded || c.route.kind == unknown:
		return nil
	}
	c.filterHeaders(header)
	switch format, err := dialect.ReplyFormat(header); {
	case err != nil:
		return dialect.Unreadable(err)
	case format == dialect.XML:
		return c.xmlFilter(status)
	}
	return func(dst io.Writer) io.WriteCloser { return redact.JSON(dst, redact.Into(c.scope(c.sourcePane))) }
}

// One link of a Link header with its parameters, and the rel among them.
var (
	linkValue = regexp.MustCompile(`<([^>]*)>(?:"[^"]*"|[^,"])*`)
	relParam  = regexp.MustCompile(`(?i)>.*;\s*rel\s*=\s*"?([^";\s]+)`)
)

// filterHeaders holds the links in headers to the same rules as those in the body.
func (c *call) filterHeaders(header http.Header) {
	goes := func(uri string) bool { return !c.linkStays(c.sourcePane, "", uri) }
	for _, name := range [...]string{"Location", "Content-Location"} {
		if slices.ContainsFunc(header[name], goes) {
			delete(header, name)
		}
	}
	var kept []string
	for _, value := range header["Link"] {
		links := linkValue.FindAllStringSubmatch(value, -1)
		var staying []string
		for _, link := range links {
			rel := ""
			if param := relParam.FindStringSubmatch(link[0]); param != nil {
				rel = param[1]
			}
			if c.linkStays(c.sourcePane, rel, link[1]) {
				staying = append(staying, link[0])
			}
		}
		if len(staying) == len(links) {
			kept = append(kept, value)
		} else if len(staying) > 0 {
			kept = append(kept, strings.Join(staying, ", "))
		}
	}
	if delete(header, "Link"); len(kept) > 0 {
		header["Link"] = kept
	}
}
