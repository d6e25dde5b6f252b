package audit_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding/unicode"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/audit/audittest"
	"example.com/postern/internal/policy"
)

var sample = audit.Entry{
	Event: audit.Decision, Verdict: audit.WouldHide, Status: 200, User: `Søren "reply_fields": [] }`, Groups: []string{"hr"}, Installation: "demo",
	Operations: []policy.Operation{{Container: "maconomy:jobs", Endpoint: policy.Data, Pane: "card", Action: "print", Writes: true}},
	Named:      []string{"maconomy:jobs/card.jobnumber"},
	Replied:    []policy.Fields{{Container: "maconomy:jobs", Pane: "card", Shown: []string{"jobname"}, Hidden: []string{"costprice"}}},
}

func read(log string) (entries []audit.Entry, summary audit.Summary, err error) {
	summary, err = new(audit.Reader).Read(strings.NewReader(log), func(r *audit.Request) { entries = append(entries, r.Entry) })
	return entries, summary, err
}

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = io.WriteString(w, text) // to memory
	w.Close()
	return packed.String()
}

func TestReadsWhatWasWritten(t *testing.T) {
	line := audittest.Log(sample)
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(line + line)
	zstandard, _ := zstd.NewWriter(nil)
	for name, log := range map[string]string{
		"as written":            line + line,
		"no last line end":      line + strings.TrimSpace(line),
		"CRLF and blank lines":  strings.ReplaceAll(line+"\n"+line, "\n", "\r\n"),
		"joined, with marks":    "\uFEFF" + line + "\uFEFF" + line,
		"UTF-16":                utf16,
		"gzip, in two members":  gzipped(line) + gzipped(line),
		"zstd":                  string(zstandard.EncodeAll([]byte(line+line), nil)),
		"behind a prefix":       "postern-1  | " + line + "2030/01/01 INFO\tpostern.audit\tdecision\t" + line,
		"a member after":        line + strings.Replace(line, "]}]}\n", `]}],"node":{"name":"a"}}`, 1),
		"a nested reply_fields": line + strings.Replace(line, "{", `{"other":{"reply_fields":[]},`, 1),
		"among sign-ins":        line + audittest.Log(audit.Entry{Event: audit.SignIn, Verdict: audit.Allowed}) + line,
	} {
		entries, summary, err := read(log)
		if err != nil || summary != (audit.Summary{}) || !reflect.DeepEqual(entries, []audit.Entry{sample, sample}) {
			t.Errorf("%s: got %+v, %+v, %v", name, entries, summary, err)
		}
	}
}

func TestCountsSkippedLines(t *testing.T) {
	line, second := audittest.Log(sample), audit.Skipped{Lines: 1, First: 2}
	for name, tt := range map[string]struct {
		line string
		want audit.Summary
	}{
		"another logger's":   {`{"level":"info","msg":"handled request","status":"ok"}`, audit.Summary{Foreign: second}},
		"another event":      {`{"event":"tls_get_certificate"}`, audit.Summary{Foreign: second}},
		"plain text":         {"panic: {", audit.Summary{Foreign: second}},
		"a wrong type":       {`{"event":"decision","verdict":"allowed","groups":"hr"}`, audit.Summary{Damaged: second}},
		"an unknown list":    {strings.Replace(line, `"data"`, `"field"`, 1), audit.Summary{Damaged: second}},
		"another code page":  {strings.Replace(line, "ø", "\xF8", 1), audit.Summary{Damaged: second}},
		"cut, then appended": {line[:100] + line, audit.Summary{Damaged: second}},
		"too long":           {strings.Repeat(" ", 2*audit.MaxLine) + line, audit.Summary{TooLong: second}},
	} {
		entries, summary, err := read(line + strings.TrimSuffix(tt.line, "\n") + "\n" + line)
		if err != nil || summary != tt.want || len(entries) != 2 {
			t.Errorf("%s: got %d entries, %+v, %v", name, len(entries), summary, err)
		}
	}
}

func TestNoPartOfALineIsADecision(t *testing.T) {
	line := strings.TrimSpace(audittest.Log(sample))
	log := line
	for end := 1; end < len(line); end++ {
		log += "\n" + line[:end]
	}
	entries, summary, err := read(log)
	if err != nil || len(entries) != 1 || summary.Damaged.Lines != len(line)-1 {
		t.Errorf("got %d entries, %+v, %v", len(entries), summary, err)
	}
}

func TestCutArchiveIsAnError(t *testing.T) {
	packed := gzipped(audittest.Log(sample, sample))
	if _, _, err := read(packed[:len(packed)-5]); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
}

func TestReplyIDStandsForOneReply(t *testing.T) {
	var entries []audit.Entry
	for i := range 24 { // more than a Reader remembers
		entry := sample
		entry.Replied = []policy.Fields{{Pane: fmt.Sprint(i % 20), Shown: []string{strings.Repeat("x", 1<<20)}}}
		entries = append(entries, entry, entry)
	}
	panes, n := map[int]string{}, 0
	_, err := new(audit.Reader).Read(strings.NewReader(audittest.Log(entries...)), func(r *audit.Request) {
		want := entries[n].Replied[0].Pane
		if known, seen := panes[r.ReplyID]; r.Replied[0].Pane != want || seen && known != want || !seen && n%2 == 1 {
			t.Errorf("line %d: pane %s, under an id that stood for %q", n+1, r.Replied[0].Pane, known)
		}
		panes[r.ReplyID] = want
		n++
	})
	if err != nil || n != len(entries) {
		t.Errorf("read %d lines: %v", n, err)
	}
}
