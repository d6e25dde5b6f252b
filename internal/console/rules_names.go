package console

import (
	"context"
	"encoding/json"
	"errors"
	"iter"
	"maps"
	"net/http"
	"slices"
	"strings"

	"example.com/postern/internal/catalog"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/ruleedit"
	"example.com/postern/internal/rulefile"
	"example.com/postern/webaccess"
)

func (c *Console) knownNames(shortname string) *catalog.Names {
	if c.Catalog == nil {
		return new(catalog.Names)
	}
	return c.Catalog.Names(shortname)
}

// shortnameUse is what is known of the shortnames that a file of a CustomizationDir governs.
type shortnameUse struct {
	IsFolder bool
	Known    []string // all that the site is known to have
	Unused   bool     // the file governs none of them
}

func (c *Console) shortnameUse(f *ruleedit.File) (use shortnameUse) {
	if use.IsFolder = c.Rules.Layout().IsFolder; use.IsFolder && c.Catalog != nil {
		use.Known = c.Catalog.Installations()
		use.Unused = len(use.Known) > 0 && !slices.ContainsFunc(use.Known, f.Governs)
	}
	return use
}

// listsOf returns those that a key's words may be about. A named list may be used for any.
func listsOf(key string) []webaccess.List {
	name, _, isRule := strings.Cut(key, ".")
	if list, err := webaccess.ParseList(name); isRule && err == nil {
		return []webaccess.List{list}
	}
	return []webaccess.List{webaccess.Data, webaccess.Field, webaccess.Action}
}

// patternsOf reads words as a rule file would.
func patternsOf(lists []webaccess.List, words string) ([]webaccess.Pattern, error) {
	var text strings.Builder
	for _, list := range lists {
		text.WriteString(string(list) + ".exclude = " + strings.Join(strings.Fields(words), " ") + "\n")
	}
	rules, err := webaccess.Parse("", []byte(text.String()))
	return slices.Collect(rules.Patterns()), err
}

// patternMatches are the known names that the word under the cursor stands for.
type patternMatches struct {
	ruleedit.Matches
	Word, Fault string
}

var matchesPart = newPart[patternMatches]("rules_matches.html")

func (c *Console) showMatches(r *request) error {
	at, err := c.ruleLocation(r)
	if err != nil {
		return err
	}
	found := patternMatches{Word: r.FormValue("word")}
	patterns, err := patternsOf(listsOf(r.FormValue("key")), r.FormValue("patterns"))
	if faults, ok := errors.AsType[webaccess.Faults](err); ok {
		found.Fault = faults[0].Message
	}
	ctx, cancel := context.WithTimeout(r.Context(), searchTime)
	defer cancel()
	found.Matches = ruleedit.Match(ctx, c.knownNames(at.Shortname), patterns, 100)
	return matchesPart.Render(r.w, http.StatusOK, found)
}

// showCompletions answers with the words that hold what has been typed, those that start with it first.
func (c *Console) showCompletions(r *request) error {
	const most = 50
	at, err := c.ruleLocation(r)
	if err != nil {
		return err
	}
	typed, expecting := policy.Fold(r.FormValue("typed")), r.FormValue("expecting") == "true"
	var offers []string
	switch key := r.FormValue("key"); {
	case strings.HasPrefix(typed, "[") && key == "":
		offers = holding(c.sectionHeaders(at), typed[1:])
	case key == "":
		offers = holding(ruleKeys(expecting), typed)
	default:
		offers = completeName(c.knownNames(at.Shortname), listsOf(key), typed, expecting)
	}
	startsOtherwise := func(offer string) int {
		if strings.HasPrefix(offer, typed) {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(offers, func(a, b string) int { return startsOtherwise(a) - startsOtherwise(b) })
	r.w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(r.w).Encode(append([]string{}, offers[:min(len(offers), most)]...)) // a browser that has left needs no answer
	return nil
}

func holding(words []string, typed string) []string {
	return slices.DeleteFunc(slices.Clone(words), func(word string) bool { return !strings.Contains(policy.Fold(word), typed) })
}

func ruleKeys(expecting bool) (all []string) {
	endings := []string{".exclude = ", ".include = "}
	if expecting {
		endings = []string{".deny = ", ".allow = "}
	}
	for _, list := range []webaccess.List{
		webaccess.Field, webaccess.Data, webaccess.Filter, webaccess.Write, webaccess.Action, webaccess.Specification, webaccess.Service,
	} {
		all = append(all, string(list)+endings[0], string(list)+endings[1])
	}
	return append(all, string(webaccess.Mask)+" = ", string(webaccess.ReadOnly)+" = ")
}

func (c *Console) sectionHeaders(at rulefile.Location) []string {
	rules := c.Rules.Rules(at.Shortname)
	groups := slices.AppendSeq(rules.Groups(), maps.Keys(c.Site.Groups))
	slices.Sort(groups)
	all := []string{"[group ", "[scope ", "[expect]"}
	for _, group := range slices.Compact(groups) {
		if strings.ContainsAny(group, ",[]") {
			group = `"` + group + `"`
		}
		all = append(all, "[group "+group+"]", "[expect group "+group+"]")
	}
	for _, scope := range rules.Scopes() {
		all = append(all, "[expect scope "+scope+"]")
	}
	return all
}

// completeName offers containers up to the slash, and their fields or actions after it.
func completeName(names *catalog.Names, lists []webaccess.List, typed string, wholeNames bool) (offers []string) {
	if lists[0] == webaccess.Service {
		return holding(names.Services, typed)
	}
	container, member, hasMember := strings.Cut(typed, "/")
	if !hasMember {
		slash := ""
		if lists[0] == webaccess.Field || lists[0] == webaccess.Action {
			slash = "/"
		}
		for _, known := range names.Containers {
			if strings.Contains(known.Name, typed) && isPlainName(known.Name) {
				offers = append(offers, known.Name+slash)
			}
		}
		return offers
	}
	const enough = 500
	found := map[string]bool{}
	for name := range membersOf(names, container, lists) {
		if len(found) >= enough {
			break
		}
		if !strings.Contains(name, strings.TrimPrefix(member, "*.")) || !isPlainName(name) {
			continue
		}
		if _, field, _ := strings.Cut(name, "."); !wholeNames && strings.Contains("*."+field, member) {
			name = "*." + field // a rule for one pane leaves the field open in the others
		}
		found[container+"/"+name] = true
	}
	return slices.Sorted(maps.Keys(found))
}

// membersOf yields the fields or the actions of the containers that a pattern matches.
func membersOf(names *catalog.Names, pattern string, lists []webaccess.List) iter.Seq[string] {
	patterns, _ := patternsOf([]webaccess.List{webaccess.Data}, pattern) // a faulty one matches nothing
	return func(yield func(string) bool) {
		for _, container := range names.Containers {
			if len(patterns) == 0 || !patterns[0].Match(container.Name) {
				continue
			}
			var members []string
			if slices.Contains(lists, webaccess.Field) {
				members = container.Fields
			} else if slices.Contains(lists, webaccess.Action) {
				members = container.Actions
			}
			for _, member := range members {
				if !yield(member) {
					return
				}
			}
		}
	}
}

// isPlainName reports whether a rule would read a name as that name alone.
func isPlainName(name string) bool {
	return len(strings.Fields(name)) == 1 && !strings.ContainsAny(name, `*\#`)
}
