package console

import (
	"fmt"
	"slices"
	"time"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/spelling"
	"example.com/postern/internal/traffic"
	"example.com/postern/internal/webui"
)

// A chartPeriod is a length of time that the overview can show.
type chartPeriod struct {
	name, Title string
	bars        int
	step        time.Duration
	// A bar gets a label if it starts at a whole number of these, counted from a midnight.
	labelEvery  time.Duration
	labelLayout string
}

const day = 24 * time.Hour

var chartPeriods = []chartPeriod{
	{"5m", "5 minutes", 30, 10 * time.Second, time.Minute, "15:04"},
	{"1h", "Hour", 60, time.Minute, 10 * time.Minute, "15:04"},
	{"24h", "24 hours", 48, 30 * time.Minute, 4 * time.Hour, "15:04"},
	{"7d", "7 days", 56, 3 * time.Hour, day, "2 Jan"},
	{"30d", "30 days", 30, day, 5 * day, "2 Jan"},
}

// choosePeriod returns the one that is asked for, or else the shortest that has the whole log.
func choosePeriod(asked string, oldest, now time.Time) chartPeriod {
	place := slices.IndexFunc(chartPeriods, func(p chartPeriod) bool { return p.name == asked })
	if place < 0 {
		place = slices.IndexFunc(chartPeriods, func(p chartPeriod) bool { return oldest.IsZero() || !oldest.Before(p.edges(now)[0]) })
	}
	if place < 0 {
		place = len(chartPeriods) - 1
	}
	return chartPeriods[place]
}

// onTheClock returns a time as if its zone were UTC, so that it can be rounded to the local day.
func onTheClock(t time.Time) time.Time {
	_, offset := t.Zone()
	return t.UTC().Add(time.Duration(offset) * time.Second)
}

// edges returns where each bar starts, and where the last one ends. That one holds now.
func (p chartPeriod) edges(now time.Time) []time.Time {
	edges, clock := make([]time.Time, p.bars+1), onTheClock(now)
	for i := range edges {
		start := clock.Truncate(p.step).Add(time.Duration(i+1-p.bars) * p.step)
		edges[i] = now.Add(start.Sub(clock))
		if p.step > time.Hour { // such bars keep to the clock when summer time starts or ends
			edges[i] = time.Date(start.Year(), start.Month(), start.Day(), start.Hour(), 0, 0, 0, now.Location())
		}
	}
	return edges
}

// A chart is drawn in percentages, so that it fills its place and its text keeps its size.
type chart struct {
	Bars          []chartBar
	Levels, Times []chartLabel // of the two axes
}

// OnlyBar returns the bar that has all the requests, or nil. Alone in its frame, it would show no more than the totals.
func (c chart) OnlyBar() *chartBar {
	filled := slices.DeleteFunc(slices.Clone(c.Bars), func(bar chartBar) bool { return bar.Requests == 0 })
	if len(filled) != 1 {
		return nil
	}
	return &filled[0]
}

type chartLabel struct {
	At, Text string
	WideOnly bool
}

type chartBar struct {
	traffic.Count
	period audit.Period

	Label          string
	X, Width       string // of its whole column
	BarX, BarWidth string
	Pieces         []chartPiece
}

type chartPiece struct{ Class, Y, Height string }

// Reported is how many requests report_only has let through.
func (b chartBar) Reported() int { return b.WouldRefuse + b.WouldHide }

// Share returns how much of the bar so many of its requests are.
func (b chartBar) Share(requests int) string { return percent(float64(requests) / float64(b.Requests)) }

// URL leads to the bar's requests with a verdict, or with "" to all.
func (b chartBar) URL(verdict string) string {
	until := ""
	if !b.period.Until.IsZero() {
		until = timeAsTyped(b.period.Until.Add(-time.Second)) // a search takes in that second
	}
	return link("/activity", "event", string(audit.Decision), "verdict", verdict, "since", timeAsTyped(b.period.Since), "until", until)
}

func percent(share float64) string { return fmt.Sprintf("%.3f%%", 100*share) }

func newChart(log *traffic.Snapshot, period chartPeriod, now time.Time) (c chart) {
	edges, highest, width := period.edges(now), 0, 1/float64(period.bars)
	for i, start := range edges[:period.bars] {
		left := float64(i) * width
		bar := chartBar{
			period: audit.Period{Since: start, Until: edges[i+1]}, Label: period.labelOf(start, edges[i+1]),
			X: percent(left), Width: percent(width), BarX: percent(left + 0.12*width), BarWidth: percent(0.76 * width),
		}
		bar.Count = log.CountTimed(bar.period)
		c.Bars, highest = append(c.Bars, bar), max(highest, bar.Requests)
		if clock := onTheClock(start); clock.Truncate(period.labelEvery).Equal(clock) {
			if period.step == day {
				left += width / 2
			}
			c.Times = append(c.Times, chartLabel{percent(left), start.Format(period.labelLayout), len(c.Times)%2 == 1})
		}
	}
	const levels = 4
	step := roundStep((highest + levels - 1) / levels)
	top := max(step, (highest+step-1)/step*step)
	for level := 0; level <= top; level += step {
		c.Levels = append(c.Levels, chartLabel{At: percent(1 - float64(level)/float64(top)), Text: webui.Number(level)})
	}
	for i := range c.Bars {
		c.Bars[i].stack(top)
	}
	return c
}

func (p chartPeriod) labelOf(start, end time.Time) string {
	switch {
	case p.step == day:
		return start.Format(time.DateOnly)
	case p.step < time.Minute:
		return start.Format(time.DateTime) + "–" + end.Format(time.TimeOnly)
	}
	return start.Format(spelling.MinuteLayout) + "–" + end.Format("15:04")
}

// roundStep returns the first of 1, 2, 5, 10, 20 and so on that is at least n.
func roundStep(n int) int {
	for scale := 1; ; scale *= 10 {
		for _, digit := range []int{1, 2, 5} {
			if digit*scale >= n {
				return digit * scale
			}
		}
	}
}

// stack puts the refusals at the foot, where they are easy to compare. One among thousands still shows.
func (b *chartBar) stack(top int) {
	const thinnest = 0.008
	below, drawn := 0, 0.0
	for i, n := range []int{b.Refused, b.Reported(), b.Requests - b.Refused - b.Reported()} {
		if below += n; n > 0 {
			reaches := max(float64(below)/float64(top), drawn+thinnest)
			b.Pieces = append(b.Pieces, chartPiece{[]string{"refused", "reported", "served"}[i], percent(1 - reaches), percent(reaches - drawn)})
			drawn = reaches
		}
	}
}
