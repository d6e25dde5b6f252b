package dialect

import (
	"net/http"
	"slices"
	"strings"
)

// DropCookies takes the cookies whose names start with prefix out of a request.
// The others stay as they were written.
func DropCookies(header http.Header, prefix string) {
	var kept []string
	for _, line := range header["Cookie"] {
		for cookie := range strings.SplitSeq(line, ";") {
			if cookie = strings.TrimSpace(cookie); cookie != "" && !hasPrefixFold(cookie, prefix) {
				kept = append(kept, cookie)
			}
		}
	}
	delete(header, "Cookie")
	if len(kept) > 0 {
		header["Cookie"] = []string{strings.Join(kept, "; ")}
	}
}

// DropSetCookies takes the cookies whose names start with prefix out of a reply.
func DropSetCookies(header http.Header, prefix string) {
	if lines, ok := header["Set-Cookie"]; ok {
		header["Set-Cookie"] = slices.DeleteFunc(lines, func(line string) bool { return hasPrefixFold(line, prefix) })
	}
}

func hasPrefixFold(text, prefix string) bool {
	return len(text) >= len(prefix) && strings.EqualFold(text[:len(prefix)], prefix)
}
