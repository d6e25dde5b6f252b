package console

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/inquiry"
	"example.com/postern/internal/terminal"
	"example.com/postern/internal/traffic"
)

const entriesPerPage = 50

type activity struct {
	*activitySearch
	HasLog, Searched bool
	AuditFile        string
	Log              *traffic.Snapshot // that was searched, or nil
	From, Until      time.Time         // that it covers
	FromFiles        bool
	Partial          bool // the search reaches further back than Log

	Entries           []activityEntry
	Pager             pager // without its number of all
	Field             *fieldAnswer
	Open              bool // the entries' stories are shown at once
	Here              string
	FilesURL          string
	CSV, SemicolonCSV string
}

// A fieldAnswer says who got a field, in the whole search.
type fieldAnswer struct {
	Sentence string
	Notes    []string
	Users    []fieldReceiver
	More     int // users
}

type fieldReceiver struct {
	Name, URL string
	Requests  int
}

var activityPage = newPage[activity]("activity.html", "traffic_parts.html")

// A logSearch is a search, with the log that it is to go through.
type logSearch struct {
	*inquiry.Search
	log *traffic.Snapshot
	// counting is the search that has seen every entry. From the files, log has only those that it has found.
	counting *inquiry.Search
}

// inquire takes the log from the memory, or reads the files again.
func (c *Console) inquire(ctx context.Context, s *activitySearch, memory *traffic.Snapshot, fromFiles bool) (logSearch, error) {
	search, err := inquiry.New(s.question)
	if err != nil || !fromFiles {
		return logSearch{search, memory, search}, err
	}
	found, err := c.Traffic.Reread(ctx, s.period, func(r *audit.Request) bool {
		_, found := search.Matches(r)
		return found
	})
	if err != nil {
		return logSearch{}, err
	}
	again, err := inquiry.New(s.question)
	return logSearch{again, found, search}, err
}

// each gives the entries that match, the newest first, until visit returns false.
func (q logSearch) each(ctx context.Context, period audit.Period, visit func(*audit.Request, inquiry.Exposure) bool) error {
	for request := range q.log.NewestFirst(period, q) {
		if exposure, found := q.Matches(request); ctx.Err() != nil || found && !visit(request, exposure) {
			break
		}
	}
	return ctx.Err()
}

func (c *Console) showActivity(r *request) error {
	now := time.Now()
	search := parseActivitySearch(r.URL.Query(), now)
	page := activity{activitySearch: search, HasLog: c.Traffic != nil, AuditFile: c.AuditFile, Here: r.URL.RequestURI(), Searched: search.url("") != ""}
	if !page.HasLog {
		return activityPage.show(r, page)
	}
	memory := c.Traffic.Snapshot(r.Context())
	search.Boxes["reason"].offerReasons(memory)
	if search.fault() != nil {
		return activityPage.showWithStatus(r, http.StatusBadRequest, page)
	}
	// Later pages keep to the time of the first, so that new entries do not push others across them.
	asOf := now.Unix()
	if at, err := strconv.ParseInt(r.FormValue("as_of"), 10, 64); err == nil {
		asOf = at
		if end := time.Unix(at+1, 0); search.period.Until.IsZero() || end.Before(search.period.Until) {
			search.period.Until = end
		}
	}
	page.FromFiles = r.FormValue("files") != ""
	q, err := c.inquire(r.Context(), search, memory, page.FromFiles)
	if err != nil {
		return err
	}
	number, _ := strconv.Atoi(r.FormValue("page")) // without one, it is the first
	number = min(max(number, 1), traffic.MaxEntries)
	hasMore, err := c.listEntries(r.Context(), &page, q, (number-1)*entriesPerPage)
	if err != nil {
		return err
	}
	page.From, page.Until = q.log.Span()
	if !r.URL.Query().Has("as_of") {
		asOf = max(asOf, page.Until.Unix()) // another node's clock may be ahead
	}
	pageURL := func(number int) string {
		return search.url("/activity", "page", strconv.Itoa(number), "as_of", strconv.FormatInt(asOf, 10), "files", r.FormValue("files"))
	}
	if number > 1 {
		page.Pager.Previous = pageURL(number - 1)
	}
	if hasMore {
		page.Pager.Next = pageURL(number + 1)
	}
	page.Log, page.Partial, page.Open = q.log, !q.log.Covers(search.period), search.question.RequestID != ""
	page.FilesURL, page.CSV, page.SemicolonCSV = search.url("/activity", "files", "1"), search.url("/activity.csv"), search.url("/activity.csv", "semicolons", "1")
	return activityPage.show(r, page)
}

// listEntries stops at the end of the page, unless it is to say who got a field.
func (c *Console) listEntries(ctx context.Context, page *activity, q logSearch, skipped int) (hasMore bool, err error) {
	byField, delivered, found := len(page.question.Fields) > 0, map[string]int{}, 0
	var above audit.Entry
	err = q.each(ctx, page.period, func(request *audit.Request, exposure inquiry.Exposure) bool {
		if isLoginOf(&above, &request.Entry) {
			return true
		}
		above = request.Entry
		found++
		if hasMore = found > skipped+entriesPerPage; found > skipped && !hasMore {
			page.Entries = append(page.Entries, c.entryOf(request, exposure))
		}
		if exposure.Delivery == inquiry.Delivered {
			delivered[request.User]++
		}
		return byField || !hasMore
	})
	page.Pager.First, page.Pager.Last = skipped+1, skipped+len(page.Entries)
	if byField {
		page.Field = fieldAnswerOf(page.activitySearch, q, delivered)
	}
	return hasMore, err
}

// isLoginOf reports whether an entry is the failed login for which a request was refused. The
// request's row says all of that.
func isLoginOf(request, entry *audit.Entry) bool {
	return entry.Event == audit.SignIn && entry.Verdict == audit.Refused && entry.RequestID != "" &&
		request.Event == audit.Decision && request.RequestID == entry.RequestID && request.Reason == entry.Reason && request.User == entry.User
}

func fieldAnswerOf(s *activitySearch, q logSearch, delivered map[string]int) *fieldAnswer {
	const most = 30
	summary := q.counting.FieldSummary()
	answer := &fieldAnswer{Sentence: summary.Sentence(), More: max(0, len(delivered)-most)}
	for _, note := range summary.Notes(q.log.Count(s.period).Format1, q.log.Damaged+q.log.Foreign) {
		answer.Notes = append(answer.Notes, terminal.Safe(asSentence(note)))
	}
	users := slices.SortedFunc(maps.Keys(delivered), func(a, b string) int { return cmp.Or(delivered[b]-delivered[a], cmp.Compare(a, b)) })
	for _, user := range users[:min(most, len(users))] {
		answer.Users = append(answer.Users, fieldReceiver{terminal.Safe(user), s.url("/activity", "user", user), delivered[user]})
	}
	return answer
}
