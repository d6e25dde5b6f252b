package restfulobjects

import (
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"example.com/postern/internal/dialect"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
)

// judgeArguments judges the query and the body: every argument that some server would find there.
func (c *call) judgeArguments(r *http.Request) error {
	if err := walkQuery(c.target.Query, c.judgeArgument); err != nil {
		return err
	}
	if media, err := dialect.MediaOf(r.Header); err == nil && c.takesAttachment(media) {
		return nil
	}
	body, err := dialect.ReadBody(r)
	switch {
	case err != nil:
		return err
	case body.Format == dialect.XML:
		return dialect.Malformed(errors.New("it is not JSON"))
	}
	return body.Walk(c.judgeArgument)
}

// takesAttachment reports whether the body is a blob or a clob (14.2.2). Whatever it holds,
// it can set only the property in the path.
func (c *call) takesAttachment(media dialect.Media) bool {
	return c.route.kind == field && !c.route.isCollection() && c.route.method == http.MethodPut &&
		media.Type != "" && media.Format != dialect.JSON
}

// walkQuery visits simple arguments (2.9.1) and formal ones (2.10) alike.
func walkQuery(query string, visit func(dialect.Node) error) error {
	params, err := dialect.ParseQuery(query)
	if err != nil {
		return err
	}
	pieces := strings.Split(query, "&")
	if whole, _ := url.QueryUnescape(query); isJSON(whole) {
		pieces = []string{query}
	}
	var formal []string
	for _, piece := range pieces {
		if text, _ := url.QueryUnescape(piece); isMap(text) {
			formal = append(formal, text)
		}
	}
	for _, param := range params {
		switch name := strings.ToLower(param.Name); {
		case name == "x-causeway-querystring" || name == "x-isis-querystring":
			// Causeway decodes this one twice.
			again, _ := url.QueryUnescape(param.Value)
			if formal = append(formal, again); again != param.Value && isJSON(param.Value) {
				formal = append(formal, param.Value)
			}
		case name != "" && !isMap(name):
			if err := visit(dialect.Node{Path: []string{param.Name}, Text: param.Value}); err != nil {
				return err
			}
		}
	}
	for _, text := range formal {
		err := dialect.Body{Format: dialect.JSON, Text: []byte(text)}.Walk(visit)
		if refusal.Is(err, refusal.MalformedBody) {
			return refusal.Because(refusal.MalformedQuery, "The argument map in the query is not valid JSON.")
		} else if err != nil {
			return err
		}
	}
	return nil
}

func isMap(text string) bool { return strings.HasPrefix(strings.TrimSpace(text), "{") }

func (c *call) judgeArgument(node dialect.Node) error {
	if node.Item && c.route.wantsMapAt(node.Path) {
		// An element would name its field in a value, such as "id".
		return dialect.Malformed(errors.New("its members are in a list, and not in a map"))
	}
	if len(node.Path) == 0 {
		return nil
	}
	if strings.EqualFold(node.Name(), "href") {
		if err := c.judgeReference(node.Text); err != nil {
			return err
		}
	}
	switch first := bareName(node.Path[0]); {
	case first == sortBy:
		return c.noteSort(node)
	case isPaging(first):
		c.sorting.paged = true
	case first == "x-ro-follow-links":
		return judgeFollowLinks(node.Text)
	case len(node.Path) == 2 && c.route.wrapsFields(first):
		return c.rules.use(c.subject.types, bareName(node.Path[1]))
	case len(node.Path) == 1 && c.rules.namesField(&c.route, c.subject, first):
		return c.rules.use(c.subject.types, first)
	}
	return nil
}

// bareName returns the argument that a name stands for. To Causeway, "a.b" and "a[b]" are paths into a.
func bareName(name string) string {
	name = dialect.Unescape(name)
	if end := strings.IndexAny(name, ".["); end >= 0 {
		name = name[:end]
	}
	return policy.Fold(strings.TrimSpace(name))
}

// wrapsFields reports whether the argument is a map of fields, as in a persist (9.1.1).
func (r *route) wrapsFields(name string) bool {
	return name == "x-ro-nof-members" || name == "members" && (r.kind == persist || r.kind == object || r.kind == prompt && !r.isAction)
}

// wantsMapAt reports whether the arguments have a map of fields at that path.
func (r *route) wantsMapAt(path []string) bool {
	if len(path) == 0 {
		return r.kind == persist || r.kind == object
	}
	return len(path) == 1 && r.wrapsFields(bareName(path[0]))
}

// envelope has what a persist may hold beside its fields, being a cut-down object (9.1.1).
var envelope = wordSet("members links extensions domaintype instanceid title")

// namesField reports whether an argument of the route stands for a field. An action's does
// only if the field is hidden: the action is likely to set it or to search on it.
func (r *rules) namesField(to *route, s *subject, name string) bool {
	switch {
	case strings.HasPrefix(name, "x-ro-"):
		return false
	case to.kind == object && to.method == http.MethodPut, to.kind == prompt && !to.isAction:
		return name != "members" || r.hidesArgument(s, name)
	case to.kind == persist:
		return !envelope[name] || r.hidesArgument(s, name)
	case to.kind == invoke, to.kind == prompt:
		return r.hidesArgument(s, name)
	}
	return false
}

// judgeReference refuses an object of a closed type as an argument.
func (c *call) judgeReference(href string) error {
	to := linkRoute(http.MethodGet, href)
	if op := to.operation(to.container); to.kind == object && !c.rules.allows(op) {
		return c.rules.permit(op)
	}
	return nil
}

var structuralKeys = []string{"rel", "id", "memberType", "method", "type", "property", "collection", "action", "param", "serviceId"}

// judgeFollowLinks lets a client follow any link (34.4), since the reply is filtered. But whether
// a link with a criterion like [title=…] is followed would answer a guess at a value.
func judgeFollowLinks(paths string) error {
	for before, after, found := strings.Cut(dialect.Unescape(paths), "="); found; before, after, found = strings.Cut(after, "=") {
		if key := before[len(strings.TrimRightFunc(before, isNamePart)):]; !slices.Contains(structuralKeys, key) {
			return refusal.Because(refusal.Unfilterable, "Here x-ro-follow-links may choose links by rel, id, memberType, method and type alone.")
		}
	}
	return nil
}

func isNamePart(r rune) bool { return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) }
