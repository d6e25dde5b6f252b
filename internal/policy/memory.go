package policy

import (
	"hash/maphash"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"example.com/postern/webaccess"
)

// What a [Memory] or a [Report] holds at the most.
const (
	maxPanes      = 512
	maxNames      = 1024
	maxNameLength = 128
	maxAnswers    = 4096
	maxQuestion   = 1024
)

// answerLasts bounds how stale an answer can be that rests on more than the rules.
const answerLasts = time.Second

// Memory keeps between requests what would be costly to work out for each: the fields of each
// pane and which are hidden, and dialects' verdicts on links. It is bounded, and safe for
// concurrent use.
type Memory struct {
	layouts *lru.Cache[paneKey, layout]
	answers [maxAnswers]atomic.Pointer[answer] // a newer one takes the place of an older
	seed    maphash.Seed
}

type answer struct {
	whole, narrowed *webaccess.View
	question        string
	yes             bool
	at              time.Time
}

// NewMemory returns an empty Memory.
func NewMemory() *Memory {
	layouts, _ := lru.New[paneKey, layout](maxPanes) // fails only for a size below one
	return &Memory{layouts: layouts, seed: maphash.MakeSeed()}
}

// Forget lets go of rules that have been replaced. No answer depends on its being called.
func (m *Memory) Forget() {
	m.layouts.Purge()
	for i := range m.answers {
		m.answers[i].Store(nil)
	}
}

// Recall returns what judge has lately said to the same question under the same rules,
// or else asks it. The question must hold all else that the answer depends on.
func (p *Policy) Recall(question []byte, judge func() bool) bool {
	narrowed := p.remaining()
	slot := &p.memory.answers[maphash.Bytes(p.memory.seed, question)%maxAnswers]
	if a := slot.Load(); a != nil && a.whole == p.view && a.narrowed == narrowed && a.question == string(question) && p.began.Sub(a.at) < answerLasts {
		return a.yes
	}
	// Judging may reuse the question's buffer.
	a := &answer{whole: p.view, narrowed: narrowed, question: string(question), at: p.began}
	if a.yes = judge(); p.timeout == nil && len(a.question) <= maxQuestion {
		slot.Store(a)
	}
	return a.yes
}
