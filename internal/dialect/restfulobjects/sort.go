package restfulobjects

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/redact"
	"example.com/postern/internal/refusal"
	"example.com/postern/webaccess"
)

const (
	sortBy      = "x-ro-sort-by"
	maxSortKeys = 32
)

var sortClause = regexp.MustCompile(`(?i)^\s*([\pL\pN_$]{1,128})(?:\s+(?:asc|desc))?\s*$`)

// A sorting is the order (34.2) and the page (34.3) in which a request wants its list.
type sorting struct {
	keys  []string
	paged bool
}

func isPaging(name string) bool { return name == "x-ro-page" || name == "x-ro-page-size" }

func errUnsortable(why string) error {
	return refusal.Because(refusal.Unfilterable, "The gateway cannot tell whether x-ro-sort-by names a hidden field: "+why+".")
}

// noteSort reads the keys in a part of x-ro-sort-by. Whose they are, only the list can tell.
func (c *call) noteSort(node dialect.Node) error {
	if path := policy.Fold(strings.Join(node.Path, ".")); path != sortBy && path != sortBy+".value" {
		return errUnsortable("it is not a text")
	}
	if strings.TrimSpace(node.Text) == "" {
		return nil
	}
	for clause := range strings.SplitSeq(node.Text, ",") {
		if len(c.sorting.keys) == maxSortKeys {
			return errUnsortable("it has too many keys")
		}
		match := sortClause.FindStringSubmatch(clause)
		if match == nil {
			return errUnsortable("each key must be a plain name, with asc or desc at most")
		}
		c.sorting.keys = append(c.sorting.keys, match[1])
	}
	return nil
}

// checksSort reports whether the request sorts, and could do so by a hidden field.
func (c *call) checksSort() bool {
	// Groups that each leave one of the two lists open may hide a field between them.
	return len(c.sorting.keys) > 0 && (c.rules.mayRefuse(webaccess.Field) || !c.rules.mayRefuse(webaccess.Data))
}

// judgeSort reads the list whole and unsorted, to learn its types. The declared type of its
// elements would not do, since a rule may name a subtype; nor would one page.
func (c *call) judgeSort(backend dialect.Backend) error {
	if !c.checksSort() {
		return nil
	}
	if r := &c.route; r.method != http.MethodGet || r.kind != invoke && !r.isCollection() {
		return errUnsortable("only a GET of a collection or of an action can be sorted")
	}
	uri, err := unsorted(&c.target)
	if err != nil {
		return err
	}
	reply, err := backend.Fetch(http.MethodGet, uri, http.Header{"Accept": {"application/json"}}, nil)
	if err != nil {
		return err
	}
	doc, err := parseDocument(reply.Body)
	if err != nil || reply.Status != http.StatusOK || isPartial(doc) || isPartial(documentOf(doc["result"])) {
		return errUnsortable("the server does not show the whole list")
	}
	return c.judgeSorted(doc)
}

func isPartial(list document) bool {
	pages := string(documentOf(list["pagination"])["numPages"])
	return isObject(list["pagination"]) && pages != "0" && pages != "1"
}

// judgeSorted holds the keys to the type of each object in a list.
func (c *call) judgeSorted(list document) error {
	if list.has("result") {
		list = documentOf(list["result"])
	}
	if !isArray(list["value"]) {
		return errUnsortable("the server shows no list")
	}
	judged := map[string]bool{}
	for raw := range redact.Items(list["value"]) {
		element := documentOf(raw)
		s := new(subject).subjectOf(element.route()).named(element).named(documentOf(element["value"]))
		switch closed := c.rules.closes(&route{}, s); {
		case len(s.types) == 0:
			return errUnsortable("an element of the list does not name its type")
		case closed && c.sorting.paged:
			return errUnsortable("the gaps in a page would show the order of objects that are closed")
		case closed:
			continue
		}
		for _, container := range slices.DeleteFunc(s.types, func(container string) bool { return judged[container] }) {
			judged[container] = true
			for _, key := range c.sorting.keys {
				if err := c.rules.use([]string{container}, key); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// unsorted returns the target without its order and its page.
func unsorted(target *dialect.Target) (string, error) {
	arranges := func(name string) bool { return bareName(name) == sortBy || isPaging(bareName(name)) }
	var kept []string
	for piece := range strings.SplitSeq(target.Query, "&") {
		name, _, _ := strings.Cut(piece, "=")
		if text, _ := url.QueryUnescape(piece); isMap(text) && isJSON(text) {
			arguments := []byte(strings.TrimSpace(text))
			rest, err := redact.ApplyJSON(arguments, each(arguments, func(name string, _ []byte) redact.Step {
				if arranges(name) {
					return redact.Drop
				}
				return redact.Keep
			}))
			if err != nil {
				return "", errUnsortable("the argument map cannot be read")
			}
			kept = append(kept, strings.ReplaceAll(url.QueryEscape(string(rest)), "+", "%20"))
		} else if !arranges(name) {
			kept = append(kept, piece)
		}
	}
	query := strings.Join(kept, "&")
	return strings.TrimSuffix(string(target.Path)+"?"+query, "?"), walkQuery(query, func(node dialect.Node) error {
		if len(node.Path) > 0 && arranges(node.Path[0]) {
			return errUnsortable("it must be a query parameter of its own, or in the argument map")
		}
		return nil
	})
}
