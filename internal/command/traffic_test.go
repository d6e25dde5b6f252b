package command

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/audit/audittest"
	"example.com/postern/internal/impact"
	"example.com/postern/internal/inquiry"
	"example.com/postern/internal/traffic"
	"example.com/postern/webaccess"
)

// The console answers from a log in memory, and must say what the commands say.

var trafficStart = time.Date(2030, 1, 31, 12, 0, 0, 0, time.UTC)

// seededTraffic writes the logs of two nodes and two sites, with events and lines of format 1.
func seededTraffic(t *testing.T, random audittest.Random) (*shell, *traffic.Snapshot) {
	files := map[string]string{}
	for i := range 900 {
		entry := random.Request()
		entry.Incomplete = i%40 == 0
		if i%25 == 0 {
			entry = audit.Entry{Event: audit.Unlock, Verdict: audit.Allowed, User: "bo", By: "ann"}
		}
		line := audittest.LogAt(trafficStart.Add(time.Duration(i/3)*time.Second), entry)
		if i%9 == 0 {
			line = strings.Replace(line, `,"format":2`, "", 1)
		}
		files[fmt.Sprintf("logs/node%d.log", i%2)] += line
	}
	sh := newShell(t, files)
	log := traffic.New("logs", traffic.Site{Hosts: []string{"erp.example.com"}})
	t.Cleanup(log.Close)
	snapshot, err := log.Reread(t.Context(), audit.Period{}, func(*audit.Request) bool { return true })
	if err != nil {
		t.Fatal(err)
	}
	return sh, snapshot
}

func (sh *shell) decodeOutput(into any, args ...string) {
	sh.Helper()
	var exitCode int
	var out, log bytes.Buffer
	root := sh.root(&exitCode)
	root.SetOut(&out)
	root.SetErr(&log)
	root.SetArgs(append(args, "--log", "logs", "--site", "erp.example.com", "--since", "2030-01-31T12:00:30Z", "--json"))
	if err := root.Execute(); err != nil || json.Unmarshal(out.Bytes(), into) != nil {
		sh.Fatal(args, err, &log)
	}
}

var trafficPeriod = audit.Period{Since: trafficStart.Add(30 * time.Second)}

func TestTheLogInMemoryGivesTheImpactOfTheCommand(t *testing.T) {
	random := audittest.NewRandom(2)
	sh, snapshot := seededTraffic(t, random)
	for range 6 {
		var sources []*webaccess.Source
		for _, name := range []string{"old.ini", "new.ini"} {
			sh.write(name, random.Rules())
			source, err := webaccess.Open(name)
			if err != nil {
				t.Fatal(err)
			}
			sources = append(sources, source)
		}
		var want struct {
			coverage
			Changes, Links []impact.Change
		}
		sh.decodeOutput(&want, "rules", "impact", "old.ini", "new.ini")
		got, err := snapshot.Impact(t.Context(), sources[0], sources[1], trafficPeriod)
		if err != nil || len(want.Changes) == 0 || !reflect.DeepEqual(got.Changes, want.Changes) || !reflect.DeepEqual(got.Links, want.Links) {
			t.Fatalf("%v\n got %v\nwant %v", err, got.Changes, want.Changes)
		}
		if got.Requests != want.Requests || got.Format1 != want.Format1 || got.Incomplete != want.Incomplete || !got.From.Equal(want.From) || !got.Until.Equal(want.Until) {
			t.Errorf("got %d requests from %v to %v, want %+v", got.Requests, got.From, got.Until, want.coverage)
		}
	}
}

func TestTheLogInMemoryGivesTheEntriesOfTheCommand(t *testing.T) {
	sh, snapshot := seededTraffic(t, audittest.NewRandom(3))
	for flags, question := range map[string]inquiry.Question{
		"":                             {},
		"--user ANN":                   {Users: []string{"ANN"}},
		"--container ab":               {Containers: []string{"ab"}},
		"--field *salary":              {Fields: []string{"*salary"}},
		"--field m:a/card.løn":         {Fields: []string{"m:a/card.løn"}},
		"--field lines --user bo":      {Fields: []string{"lines"}, Users: []string{"bo"}},
		"--field bank --container n:a": {Fields: []string{"bank"}, Containers: []string{"n:a"}},
		"--field lines --field *salary --user bo --user ann": {Fields: []string{"lines", "*salary"}, Users: []string{"bo", "ann"}},
		"--event changes":             {Events: []audit.Event{inquiry.Changes}},
		"--verdict refused --user cy": {Verdict: audit.Refused, Users: []string{"cy"}},
		"--reason no_credentials":     {Reason: "no_credentials"},
	} {
		var want struct {
			Field   *inquiry.FieldSummary
			Entries []inquiry.Finding
		}
		sh.decodeOutput(&want, strings.Fields("audit "+flags)...)
		search, err := inquiry.New(question)
		if err != nil {
			t.Fatal(err)
		}
		var got []inquiry.Finding
		for request := range snapshot.NewestFirst(trafficPeriod, search) {
			if exposure, found := search.Matches(request); found {
				got = append(got, search.FindingOf(request, exposure))
			}
		}
		slices.Reverse(got)
		same := func(a, b inquiry.Finding) bool {
			return a.Time.Equal(b.Time) && a.RequestID == b.RequestID && *a.Outline == *b.Outline
		}
		if len(got) == 0 || !slices.EqualFunc(got, want.Entries, same) || fmt.Sprint(search.FieldSummary()) != fmt.Sprint(want.Field) {
			t.Errorf("%s: got %d entries and %v, want %d and %v", flags, len(got), search.FieldSummary(), len(want.Entries), want.Field)
		}
	}
}
