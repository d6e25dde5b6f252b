package traffic

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/audit/audittest"
	"example.com/postern/internal/policy"
)

var start = time.Date(2020, 1, 31, 12, 0, 0, 0, time.UTC)

func request(id int) audit.Entry {
	return audit.Entry{
		Event: audit.Decision, Verdict: audit.Allowed, Status: 200, User: "alice", Site: "erp.example.com", RequestID: strconv.Itoa(id),
		Description: audittest.Reaching(policy.Operation{Container: fmt.Sprint("maconomy:c", id), Endpoint: policy.Data}),
	}
}

// lines returns the requests from first to last, a second apart.
func lines(first, last int) string {
	var text strings.Builder
	for id := first; id <= last; id++ {
		text.WriteString(audittest.LogAt(start.Add(time.Duration(id)*time.Second), request(id)))
	}
	return text.String()
}

// A folder holds logs, and has a follower that is polled by hand.
type folder struct {
	*testing.T
	dir      string
	follower *follower
	latest   *Snapshot
}

func follow(t *testing.T, path string) *folder {
	f := &folder{T: t, dir: t.TempDir()}
	f.follower = newFollower(f.path(path), bounds{MaxEntries, MaxBytes}, Site{}.takes, func(s *Snapshot) { f.latest = s })
	return f
}

func (f *folder) path(name string) string { return filepath.Join(f.dir, name) }

func (f *folder) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f *folder) append(name, text string) {
	file, err := os.OpenFile(f.path(name), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	f.must(err)
	_, err = file.WriteString(text)
	f.must(errors.Join(err, file.Close()))
}

func zipped(text string) string {
	var archive bytes.Buffer
	w := gzip.NewWriter(&archive)
	_, _ = w.Write([]byte(text)) // to memory
	_ = w.Close()
	return archive.String()
}

func idsOf(s *Snapshot) (ids []int) {
	for r := range s.NewestFirst(audit.Period{}, everything{}) {
		id, _ := strconv.Atoi(r.RequestID)
		if len(r.Request.Operations) != 1 || r.Request.Operations[0].Container != "maconomy:c"+r.RequestID {
			id = -id
		}
		ids = append(ids, id)
	}
	slices.Reverse(ids)
	return ids
}

// holds polls, and wants each of the requests once, in order.
func (f *folder) holds(first, last int) {
	f.Helper()
	f.follower.poll(f.Context())
	var want []int
	for id := first; id <= last; id++ {
		want = append(want, id)
	}
	if got := idsOf(f.latest); !slices.Equal(got, want) || f.latest.Loading || f.latest.Faults != nil || f.latest.Damaged != 0 {
		f.Fatalf("got %v, %+v; want %d to %d", got, f.latest.Status, first, last)
	}
}

func TestALineIsTakenOnceItIsWhole(t *testing.T) {
	f := follow(t, "audit.log")
	for id := 1; id <= 8; id++ {
		line := lines(id, id)
		f.append("audit.log", line[:3])
		f.holds(1, id-1)
		f.append("audit.log", line[3:len(line)-2])
		f.holds(1, id-1)
		f.append("audit.log", "}")
		f.holds(1, id)
		f.append("audit.log", "\n")
		f.holds(1, id)
	}
}

func TestALogIsFollowedAsCaddyRollsIt(t *testing.T) {
	const rolled = "audit-2020-01-31T12-00-00.000-size.log"
	for skipped := range 1 << 3 { // each choice of the steps that pass between two polls
		f := follow(t, "audit.log")
		f.append("audit.log", lines(1, 10))
		f.holds(1, 10)
		f.append("audit.log", lines(11, 12))
		f.must(os.Rename(f.path("audit.log"), f.path(rolled)))
		f.append("audit.log", lines(13, 14))
		archive := zipped(lines(1, 12))
		for i, step := range []func(){
			func() { f.append(rolled+".gz", archive[:40]) },
			func() { f.append(rolled+".gz", archive[40:]) },
			func() { f.must(os.Remove(f.path(rolled))) },
		} {
			if skipped&(1<<i) == 0 {
				f.holds(1, 14)
			}
			step()
		}
		f.append("audit.log", lines(15, 15))
		f.holds(1, 15)
	}
}

func TestALogIsFollowedThroughACopyAndATruncation(t *testing.T) {
	f := follow(t, "audit.log")
	f.append("audit.log", lines(1, 10))
	f.holds(1, 10)
	f.append("audit.log", lines(11, 11))
	f.append("audit.log.1", lines(1, 7))
	f.holds(1, 11)
	f.append("audit.log", lines(12, 12))
	f.append("audit.log.1", lines(8, 12))
	f.must(os.Truncate(f.path("audit.log"), 0))
	f.append("audit.log", lines(13, 40)) // it is longer than before by the time of the poll
	f.holds(1, 40)
	f.must(os.Truncate(f.path("audit.log"), 0))
	f.holds(1, 40)
	f.append("audit.log", lines(41, 41))
	f.holds(1, 41)
}

func TestALogThatIsCutInTheMiddleIsReadAgain(t *testing.T) {
	f := follow(t, "audit.log")
	f.append("audit.log", lines(1, 20))
	f.holds(1, 20)
	f.must(os.Truncate(f.path("audit.log"), int64(len(lines(1, 12)))))
	f.append("audit.log", lines(13, 15))
	f.holds(1, 15)
}

func TestTheFilesOfSeveralNodesAreMergedByTime(t *testing.T) {
	for _, path := range []string{".", "node*.log"} {
		f := follow(t, path)
		for id := 1; id <= 30; id++ {
			if f.append(fmt.Sprintf("node%d.log", id%3), lines(id, id)); id%7 == 0 {
				f.holds(1, id)
			}
		}
		f.holds(1, 30)
	}
}

func TestNodesThatStartWithTheSameLineStayApart(t *testing.T) {
	f := follow(t, ".")
	f.append("a.log", lines(1, 1))
	f.append("b.log", lines(1, 1))
	f.follower.poll(t.Context())
	f.append("b.log", lines(2, 9))
	f.append("a.log", lines(10, 11))
	if f.follower.poll(t.Context()); !slices.Equal(idsOf(f.latest), []int{1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}) {
		t.Error(idsOf(f.latest))
	}
}

func TestEntriesOfOneSecondKeepTheirOrderAcrossARoll(t *testing.T) {
	f := follow(t, "audit.log")
	f.append("audit.log.1", audittest.LogAt(start, request(1), request(2)))
	f.append("audit.log", audittest.LogAt(start, request(3), request(4)))
	f.holds(1, 4)
}

func TestALogIsFollowedAsWindowsSavesIt(t *testing.T) {
	inUTF16 := func(text string) (saved string) {
		for _, unit := range utf16.Encode([]rune(text)) {
			saved += string([]byte{byte(unit), byte(unit >> 8)})
		}
		return saved
	}
	for _, encode := range []func(string) string{strings.Clone, inUTF16} {
		f := follow(t, "audit.log")
		f.append("audit.log", encode("\uFEFF"+strings.ReplaceAll(lines(1, 6), "\n", "\r\n")))
		f.holds(1, 6)
		f.append("audit.log", encode(lines(7, 8)))
		f.holds(1, 8)
	}
}

func TestWhatCannotBeReadIsToldAndTheRestIsKept(t *testing.T) {
	f := follow(t, "audit.log")
	if f.follower.poll(t.Context()); len(f.latest.Faults) != 1 || !errors.Is(f.latest.Faults[0], fs.ErrNotExist) || f.latest.Loading {
		t.Errorf("a missing log: %+v", f.latest.Status)
	}
	f.append("audit.log", lines(1, 2))
	f.holds(1, 2)
	f.append("audit.log", "plain words\n"+lines(9, 9)[:150]+"\n"+strings.Repeat("x", audit.MaxLine+pieceLength*2)+"\n"+lines(3, 3))
	f.append("audit.log.1.gz", zipped(lines(100, 400))[:30])
	for range 2 {
		f.follower.poll(t.Context())
		if s := f.latest; !slices.Equal(idsOf(s), []int{1, 2, 3}) || s.Foreign != 1 || s.Damaged != 2 || len(s.Faults) != 1 || !strings.Contains(s.Faults[0].Error(), "audit.log.1.gz") {
			t.Errorf("%v, %+v", idsOf(s), s.Status)
		}
	}
}

func TestTheOldestEntriesGoAtEitherBound(t *testing.T) {
	for _, bound := range []bounds{{100, MaxBytes}, {MaxEntries, 100 << 10}} {
		f := follow(t, "audit.log")
		f.follower.bounds = bound
		f.append("audit.log.1", lines(1, 200))
		f.append("audit.log", lines(201, 400))
		f.follower.poll(t.Context())
		f.append("audit.log", lines(401, 450))
		f.follower.poll(t.Context())
		s := f.latest
		f.holds(451-s.Len(), 450)
		from, _ := s.Span()
		if s.Len() < 50 || s.Len() > 130 || !s.Covers(audit.Period{Since: from}) || s.Covers(audit.Period{Since: from.Add(-time.Second)}) || s.Covers(audit.Period{}) {
			t.Errorf("%v: %d entries from %v, %+v", bound, s.Len(), from, s.Status)
		}
	}
}

func TestAnEntryComesBackAsItWasRead(t *testing.T) {
	entry := request(1)
	fields := reflect.ValueOf(&entry).Elem()
	for i := range fields.NumField() {
		if field := fields.Field(i); field.Kind() == reflect.String && field.IsZero() {
			field.SetString(fields.Type().Field(i).Name)
		}
	}
	entry.Session, entry.Groups, entry.RuleLine, entry.Incomplete = "", []string{"hr", "it"}, 7, true
	entry.Reply.Panes = []policy.Fields{audittest.Record("maconomy:c1", "card", "a"), {Source: policy.Source{Container: "x:y", Holds: policy.Names}, Hidden: []string{"b"}}}
	entry.Reply.Parts = []policy.Part{{Kind: policy.Link, Needs: []policy.Facts{entry.Request}}}
	f := follow(t, "audit.log")
	f.append("audit.log", audittest.LogAt(start, entry))
	f.holds(1, 1)
	for got := range f.latest.NewestFirst(audit.Period{}, everything{}) {
		if !reflect.DeepEqual(got.Entry, entry) || !got.Time.Equal(start) || got.Format != audit.Format {
			t.Errorf("got  %+v\nwant %+v", got.Entry, entry)
		}
	}
}

func TestASiteHasOnlyItsOwnLines(t *testing.T) {
	for _, test := range []struct {
		site Site
		want string
	}{
		{Site{}, "a.example.com b.example.com example.org"},
		{Site{Hosts: []string{"A.example.com"}, Others: []string{"*.example.com"}}, "a.example.com"},
		{Site{Hosts: []string{"*.example.com"}, Others: []string{"b.example.com"}}, "a.example.com"},
		{Site{Others: []string{"*.example.com"}}, "example.org"},
	} {
		got := slices.DeleteFunc([]string{"a.example.com", "b.example.com", "example.org"}, func(host string) bool {
			return !test.site.takes(&audit.Request{Entry: audit.Entry{Event: audit.Decision, Site: host}})
		})
		if strings.Join(got, " ") != test.want || !test.site.takes(&audit.Request{Entry: audit.Entry{Event: audit.UserAdd}}) {
			t.Errorf("%+v takes %v", test.site, got)
		}
	}
}

type everything struct{}

func (everything) WantsID(string) bool              { return true }
func (everything) WantsCaller(*audit.Request) bool  { return true }
func (everything) WantsOutcome(*audit.Request) bool { return true }
func (everything) MayWantFacts(*audit.Request) bool { return true }
func (everything) MayWantReply(*audit.Request) bool { return true }
