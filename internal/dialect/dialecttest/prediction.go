package dialecttest

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"example.com/postern/authn"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/audit/audittest"
	"example.com/postern/internal/impact"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/refusal"
	"example.com/postern/webaccess"
)

// An outcome is what rules make of one request.
type outcome string

const (
	untouched outcome = "untouched"
	unlinked  outcome = "without some links" // to a client that compares bytes, this is edited too
	edited    outcome = "edited"
	refused   outcome = "refused"
	unsure    outcome = "refused, if the write is a change"

	// These two are only counted.
	maskLike  outcome = "with what may be a mask"
	strayMask outcome = "refused for a mask alone"
)

// An exchange is a request's reply, and its line in the log.
type exchange struct {
	Reply
	entry  audit.Entry
	reader *audit.Reader
}

// against returns how the reply differs from the one that came without rules.
func (x exchange) against(bare exchange) outcome {
	text := func(r Reply) string {
		return fmt.Sprint(r.Status, r.Header["Link"], r.Header["Location"], r.Body)
	}
	switch {
	case x.Reason() != bare.Reason() || x.Broken:
		return refused
	case text(x.Reply) != text(bare.Reply) || x.hasMasks() && !bare.hasMasks(): // an empty text is its own mask
		return edited
	}
	return untouched
}

func (x exchange) hasMasks() bool {
	return slices.ContainsFunc(x.entry.Reply.Panes, func(pane policy.Fields) bool { return len(pane.Masked) > 0 })
}

// returnsFields reports whether the gateway has found protected fields that were only sent back.
func (x exchange) returnsFields() bool {
	return slices.ContainsFunc(x.entry.Request.Fields, func(field policy.Field) bool { return field.Use.KeepsValue() })
}

// changesToBlank reports whether the gateway has served a write after it has compared a value that
// looks like a mask, and found a change. A log without the rule cannot know that.
func (x exchange) changesToBlank(bare exchange) bool {
	return slices.ContainsFunc(bare.entry.Request.Fields, func(field policy.Field) bool {
		uses := x.entry.Request.Fields
		return field.Use == policy.MaskLike && !slices.Contains(uses, field) && slices.Contains(uses, policy.Field{Name: field.Name, Use: policy.Changed})
	}) && x.Reason() != string(refusal.FieldReadOnly)
}

// predict replays the line as `rules impact` does, from its text.
func (x exchange) predict(t *testing.T, before, after *webaccess.Source) map[impact.Effect]outcome {
	t.Helper()
	replay := impact.NewReplay(before, after)
	if summary, err := x.reader.Read(strings.NewReader(audittest.Log(x.entry)), replay.Add); err != nil || summary != (audit.Summary{}) {
		t.Fatalf("the line cannot be read back: %+v, %v", summary, err)
	}
	predicted := map[impact.Effect]outcome{impact.Loses: untouched, impact.Gains: untouched}
	changes, links := replay.Changes()
	for _, change := range slices.Backward(slices.Concat(changes, links)) { // the worst comes last
		if change.Unsure && predicted[change.Effect] != refused {
			predicted[change.Effect] = unsure
			continue
		}
		switch change.Kind {
		case policy.Link:
			predicted[change.Effect] = unlinked
		case policy.ReplyField, policy.MaskedField, policy.Content, policy.ErrorBody:
			predicted[change.Effect] = edited
		default:
			predicted[change.Effect] = refused
		}
	}
	return predicted
}

func (o outcome) asSeen() outcome {
	switch o {
	case unlinked:
		return edited
	case unsure:
		return refused
	}
	return o
}

// predictionIsTheOutcome records random traffic with no rules, and holds what `rules impact`
// and report_only say of random rules to what the gateway does under them. In every other
// round, the caller has a scope.
// POSTERN_TEST_SEEDS asks for more rounds than the usual few.
func (s Suite) predictionIsTheOutcome(t *testing.T) {
	seeds, _ := strconv.Atoi(os.Getenv("POSTERN_TEST_SEEDS"))
	seen := map[outcome]int{}
	for seed := range uint64(cmp.Or(seeds, 4)) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { s.predictRound(t, rand.New(rand.NewPCG(seed, 0)), seed%2 == 1, seen) })
	}
	t.Log(seen)
	if !t.Failed() && (seen[untouched] < 25 || seen[edited] < 25 || seen[refused] < 25 || seen[maskLike] > 0 && seen[strayMask] == 0) {
		t.Errorf("too few of some outcome to prove anything: %v", seen)
	}
}

func (s Suite) predictRound(t *testing.T, random *rand.Rand, scoped bool, seen map[outcome]int) {
	var noRules *webaccess.Source
	if scoped {
		noRules = openRules(t, wideScope)
	}
	backend := &tape{s.Backend(), map[string]*httptest.ResponseRecorder{}}
	site := func(o Options) *Site {
		o.Dialect, o.Backend = s.Dialect(), backend
		o.SignIn = authn.Config{Groups: map[string][]string{"a": {s.User}, "b": {s.User}}}
		if scoped {
			o.Scope, o.Rules = scopeName, wideScope
		}
		return New(t, o)
	}
	reader := new(audit.Reader)
	do := func(site *Site, request Request) exchange {
		reply, entries := site.Do(request.With(Basic(s.User, s.Password))), site.Entries()
		return exchange{reply, entries[len(entries)-1], reader}
	}
	open := site(Options{})
	var traffic []Request
	var recorded []exchange
	for _, template := range s.Traffic(func(request Request) Reply { return do(open, request).Reply }) {
		request := s.Vocabulary.request(random, template)
		if random.IntN(10) == 0 {
			request.Header.Set(mishapHeader, pick(random, slices.Sorted(maps.Keys(mishaps))...))
		}
		traffic, recorded = append(traffic, request), append(recorded, do(open, request))
	}

	enforcing, unlogged, reporting := site(Options{}), site(Options{NoAudit: true}), site(Options{ReportOnly: true})
	scopeAlone, lastRules := site(Options{}), noRules
	lastRefused, lastEnforced := make([]bool, len(traffic)), make([]exchange, len(traffic))
	for range 15 {
		text, scope := s.Vocabulary.rules(random), wideScope
		if scoped {
			scope = s.Vocabulary.scope(random)
			text, scopeAlone.gateway.Rules = text+scope, openRules(t, scope)
		}
		rules := openRules(t, text)
		enforcing.gateway.Rules, unlogged.gateway.Rules, reporting.gateway.Rules = rules, rules, rules
		for i, request := range traffic {
			bare, enforced, reported := recorded[i], do(enforcing, request), do(reporting, request)
			actual, forward := enforced.against(bare), bare.predict(t, noRules, rules)
			predicted := forward[impact.Loses]
			seen[actual]++
			if slices.ContainsFunc(bare.entry.Request.Fields, func(field policy.Field) bool { return field.Use == policy.MaskLike }) {
				seen[maskLike]++
			}
			if strings.Contains(enforced.entry.Detail, "holds a mask") {
				seen[strayMask]++
			}
			check := func(holds bool, claim string) {
				t.Helper()
				if !holds {
					t.Fatalf("%s\n%.300s %v\npredicted: %s; enforced: %s (%d %s)\n%s\nrecorded: %.1500s", claim, request, request.Header,
						predicted, actual, enforced.Status, enforced.entry.Detail, text, audittest.Log(bare.entry))
				}
			}
			if sent := enforcing.Forwarded(); len(sent) == 0 && request.Header.Get(mishapHeader) != "" && actual != refused {
				// The answer to the gateway's own read has ended the request before it could meet its mishap.
				check(do(unlogged, request).against(enforced) == untouched, "the audit log changes the outcome")
				lastRefused[i], lastEnforced[i] = predicted == refused, exchange{} // as if it had
				continue
			}
			if scope != wideScope && reported.Status == http.StatusForbidden && reported.Reason() != "" {
				check(do(scopeAlone, request).Reason() != "", "under report_only, a key is refused what its scope allows")
			}
			if enforced.returnsFields() || enforced.changesToBlank(bare) {
				// The verdict rests on the present values, and the backend may have got another body.
				isRefused := enforced.Reason() != ""
				check(predicted == unsure || isRefused == (predicted == refused), "a write that returns fields is predicted wrongly")
				check(isRefused == (enforced.predict(t, noRules, rules)[impact.Loses].asSeen() == refused), "its own log tells something else")
				if scope != wideScope && do(scopeAlone, request).Reason() != "" { // it may know of no mask
					check(reported.Reason() != "", "under report_only, a key may write what its scope refuses")
				} else {
					check(isRefused == (reported.entry.Verdict == audit.WouldRefuse || reported.Reason() != ""), "report_only says "+string(reported.entry.Verdict))
				}
				seen[unsure]++
				lastRefused[i], lastEnforced[i] = isRefused, exchange{}
				continue
			}
			check(predicted.asSeen() == actual && forward[impact.Gains] == untouched, "the prediction is not the outcome")
			// An action that is no longer offered loses its defaults too.
			keptValues := s.secretsIn(enforced.Body) == s.secretsIn(bare.Body) || strings.Contains(bare.Body, `"default"`)
			check(predicted != unlinked || keptValues, "a value went, and only links were predicted")
			back := bare.predict(t, rules, noRules)
			check(back[impact.Gains] == predicted && back[impact.Loses] == untouched, "taking the rules away gains something else")
			check(enforced.predict(t, rules, noRules)[impact.Gains].asSeen() == actual, "the log of the enforcing gateway tells something else")
			check(do(unlogged, request).against(enforced) == untouched, "the audit log changes the outcome")

			if scope == wideScope {
				checkReport(check, bare, enforced, reported, predicted)
				check(reported.predict(t, noRules, rules)[impact.Loses].asSeen() == predicted.asSeen(), "the log of report_only tells something else")
			} else if narrowed := do(scopeAlone, request); !narrowed.returnsFields() {
				check(reported.against(narrowed) == untouched, "under report_only, a key gets something else than its scope gives")
			}

			change := bare.predict(t, lastRules, rules)
			if loses, gains := change[impact.Loses], change[impact.Gains]; predicted != unsure && bare.predict(t, noRules, lastRules)[impact.Loses] != unsure {
				check((loses == refused) == (actual == refused && !lastRefused[i]) || lastRefused[i] && actual == refused, "from the last rules, another refusal is predicted")
				check(actual == refused || (gains == refused) == lastRefused[i], "from the last rules, another gain is predicted")
			}
			if lastEnforced[i].reader != nil && actual != refused && !lastRefused[i] {
				gain := lastEnforced[i].predict(t, lastRules, rules)[impact.Gains]
				check(gain != untouched || s.secretsIn(enforced.Body) <= s.secretsIn(lastEnforced[i].Body), "the log of the last rules shows no gain, and a value came")
			}
			lastRefused[i], lastEnforced[i] = actual == refused, enforced
		}
		lastRules = rules
	}
}

// checkReport holds report_only to the prediction.
func checkReport(check func(holds bool, claim string), bare, enforced, reported exchange, predicted outcome) {
	verdict := map[outcome]audit.Verdict{untouched: bare.entry.Verdict, unlinked: bare.entry.Verdict, edited: audit.WouldHide, refused: audit.WouldRefuse, unsure: audit.WouldRefuse}
	check(reported.against(bare) == untouched, "report_only changed the reply")
	check(reported.entry.Verdict == verdict[predicted], "report_only says "+string(reported.entry.Verdict))
	// Once a request is refused, the gateway asks the backend nothing, and may miss a graver reason.
	sameFacts := slices.Equal(reported.entry.Request.Operations, enforced.entry.Request.Operations) && slices.Equal(reported.entry.Request.Fields, enforced.entry.Request.Fields)
	check(predicted.asSeen() != refused || !sameFacts || enforced.Status == http.StatusBadGateway || reported.entry.Reason == enforced.entry.Reason,
		"report_only gives the reason "+string(reported.entry.Reason))
}

func (s Suite) secretsIn(text string) (count int) {
	for _, secret := range s.Secrets {
		if strings.Contains(text, secret) {
			count++
		}
	}
	return count
}
