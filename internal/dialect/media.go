package dialect

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"example.com/postern/internal/refusal"
)

// A Format is a kind of document that the gateway can read.
type Format int

// The formats.
const (
	OtherFormat Format = iota
	JSON
	XML
)

// Media is a Content-Type, read as leniently as real clients write it.
type Media struct {
	Type    string // in lower case; "" if there is none
	Format  Format
	Charset string // in lower case; "" if there is none
}

// MediaOf reads a message's Content-Type. It fails if that says two different things.
func MediaOf(header http.Header) (Media, error) {
	values := header["Content-Type"]
	if len(values) == 0 {
		return Media{}, nil
	}
	for _, other := range values[1:] {
		if other != values[0] {
			return Media{}, errors.New("it has two content types")
		}
	}
	mediaType, params, _ := strings.Cut(strings.ToLower(values[0]), ";")
	media := Media{Type: strings.TrimSpace(mediaType)}
	media.Format = formatOf(media.Type)
	for param := range strings.SplitSeq(params, ";") {
		name, value, _ := strings.Cut(param, "=")
		if strings.TrimSpace(name) != "charset" {
			continue
		}
		charset := strings.Trim(value, " \t\"")
		if media.Charset != "" && media.Charset != charset {
			return Media{}, errors.New("it has two charsets")
		}
		media.Charset = charset
	}
	return media, nil
}

func formatOf(mediaType string) Format {
	switch mediaType[strings.LastIndexAny(mediaType, "/+")+1:] {
	case "json":
		return JSON
	case "xml":
		return XML
	}
	return OtherFormat
}

// IsUTF8 reports whether the text is UTF-8, by its charset or by default.
func (m Media) IsUTF8() bool {
	return m.Charset == "" || m.Charset == "utf-8" || m.Charset == "utf8" || m.Charset == "us-ascii"
}

// IsLatin1 reports whether the charset is ISO-8859-1, or Windows' superset of it.
func (m Media) IsLatin1() bool {
	return m.Charset == "iso-8859-1" || m.Charset == "latin1" || m.Charset == "windows-1252"
}

// ReplyFormat returns the format of a reply that the filters can read.
func ReplyFormat(header http.Header) (Format, error) {
	media, err := MediaOf(header)
	switch {
	case err != nil:
		return OtherFormat, err
	case media.Format == OtherFormat:
		return OtherFormat, fmt.Errorf("its content type is %q", refusal.Clip(media.Type))
	case !media.IsUTF8() && !media.IsLatin1():
		return OtherFormat, fmt.Errorf("its charset is %q", refusal.Clip(media.Charset))
	}
	return media.Format, nil
}

// PrefersXML reports whether the client's Accept header ranks XML above JSON.
func PrefersXML(header http.Header) bool {
	best, bestWeight := OtherFormat, 0.0
	for _, choice := range Choices(header["Accept"]) {
		// A browser's "text/html, application/xhtml+xml" asks for neither.
		if format := formatOf(choice.Name); format != OtherFormat && choice.Weight > bestWeight && choice.Name != "application/xhtml+xml" {
			best, bestWeight = format, choice.Weight
		}
	}
	return best == XML
}

// A Choice is one entry of an Accept or Accept-Encoding header.
type Choice struct {
	Name   string // in lower case, without parameters
	Weight float64
}

// Choices reads the values of an Accept or Accept-Encoding header.
func Choices(values []string) []Choice {
	var choices []Choice
	for _, value := range values {
		for entry := range strings.SplitSeq(strings.ToLower(value), ",") {
			name, params, _ := strings.Cut(entry, ";")
			choice := Choice{strings.TrimSpace(name), 1}
			for param := range strings.SplitSeq(params, ";") {
				if q, ok := strings.CutPrefix(strings.TrimSpace(param), "q="); ok {
					choice.Weight, _ = strconv.ParseFloat(q, 64) // nonsense counts as zero
				}
			}
			choices = append(choices, choice)
		}
	}
	return choices
}
