package policy

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"example.com/postern/webaccess"
)

func rules(t *testing.T, text string) *webaccess.Rules {
	t.Helper()
	parsed, err := webaccess.Parse("webaccess.ini", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return parsed
}

func TestOneViewsVerdictsAreNotAnothers(t *testing.T) {
	r, memory := rules(t, "field.exclude = */*.salary\n[group hr]\nfield.exclude ="), NewMemory()
	for _, group := range []string{"hr", "", "hr", ""} {
		p, wantHidden := New(r.For([]string{group}), Mode{}, memory), group == ""
		for _, order := range []string{"id Salary name", "name Salary", "Salary Salary id"} {
			for name := range strings.FieldsSeq(order) {
				if got := p.Pane("maconomy:e", "card").Hides([]byte(name)); got != (wantHidden && name == "Salary") {
					t.Errorf("in group %q, %s is hidden: %t", group, name, got)
				}
			}
		}
		if p.Recall([]byte("a link"), func() bool { return wantHidden }) != wantHidden {
			t.Errorf("group %q got another's answer", group)
		}
		p.Close()
	}
}

func TestAnAnswerIsKeptForAMoment(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		view, memory, asked := rules(t, "data.exclude = a:b").For(nil), NewMemory(), 0
		for _, pause := range []time.Duration{0, answerLasts / 2, answerLasts / 2} {
			time.Sleep(pause)
			New(view, Mode{}, memory).Recall([]byte("a link"), func() bool { asked++; return true })
		}
		if asked != 2 {
			t.Errorf("the judge was asked %d times", asked)
		}
	})
}

func TestMadeUpNamesFillNoMemory(t *testing.T) {
	view, memory := rules(t, "field.exclude = */*.*9").For(nil), NewMemory()
	for i := range 2 * maxPanes {
		p := New(view, Mode{}, memory)
		p.Pane(fmt.Sprint("maconomy:c", i), "card").Hides([]byte("id"))
		p.Close()
	}
	p := New(view, Mode{KeepFields: true}, memory)
	for i := range 2 * maxNames {
		name := fmt.Sprint("f", i)
		if want := i%10 == 9; p.Pane("maconomy:e", "card").Hides([]byte(name)) != want || (p.Use("maconomy:e", "card", name) != nil) != want {
			t.Fatalf("%s is judged wrongly", name)
		}
	}
	report := p.Close()
	kept, _ := memory.layouts.Get(paneKey{view, "maconomy:e", "card"})
	if memory.layouts.Len() != maxPanes || len(kept.fields) != maxNames || len(report.Named) != maxNames {
		t.Errorf("%d panes, %d fields and %d names are kept", memory.layouts.Len(), len(kept.fields), len(report.Named))
	}
}
