package browser

import (
	"fmt"
	"sync"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

// faults are what the pages have done wrong.
type faults struct {
	sync.Mutex
	seen []string
}

func (f *faults) add(format string, args ...any) {
	f.Lock()
	defer f.Unlock()
	f.seen = append(f.seen, fmt.Sprintf(format, args...))
}

// watch is told of each of the tab's events. A request that fails is no fault: a test may ask for a refusal.
func (b *Browser) watch(event any) {
	switch event := event.(type) {
	case *runtime.EventExceptionThrown:
		b.faults.add("a script error: %v", &chromedp.ExceptionError{ExceptionDetails: event.ExceptionDetails})
	case *runtime.EventConsoleAPICalled:
		if event.Type == "error" && len(event.Args) > 0 {
			b.faults.add("console.error: %s%s", event.Args[0].Value, event.Args[0].Description)
		}
	case *log.EventEntryAdded:
		if entry := event.Entry; entry.Level == log.EntryLevelError && entry.Source != log.EntrySourceNetwork {
			b.faults.add("%s: %s (%s)", entry.Source, entry.Text, entry.URL)
		}
	case *page.EventJavascriptDialogOpening:
		if event.Type == "alert" {
			b.faults.add("an alert box: %s", event.Message)
		}
		// Any question is answered with yes. No command can be sent from a listener itself.
		go func() {
			_, _ = chromedp.Call(b.ctx, page.HandleJavaScriptDialog, page.HandleJavaScriptDialogParams{Accept: true}) // the tab may have closed
		}()
	}
}

func (b *Browser) reportFaults() {
	b.faults.Lock()
	defer b.faults.Unlock()
	for _, fault := range b.faults.seen {
		b.t.Errorf("in the browser, %s", fault)
	}
}
