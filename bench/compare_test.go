package bench

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

const (
	warmUpTime  = time.Second
	roundTime   = 2 * time.Second
	profileTime = 5 * time.Second
)

// A contender is a row of a comparison.
type contender struct {
	name   string
	start  func() *target
	wanted int // field names in the POST, if not the usual number. Such a row has no GET

	*target
}

// page returns the page as the contender asks for it.
func (c contender) page(p page) page {
	p.wanted = cmp.Or(c.wanted, p.wanted)
	return p
}

// compare starts the contenders, and has a sub-benchmark for each page.
func (r *rig) compare(contenders ...contender) {
	tune := strings.ToLower(os.Getenv("TUNE"))
	if tune != "" {
		contenders = r.chosen(contenders, strings.Split(tune, ","))
	}
	for i, c := range contenders {
		contenders[i].target = c.start()
	}
	for _, p := range []page{smallPage, largePage} {
		r.Run(p.method, func(b *testing.B) {
			r := &rig{B: b, cert: r.cert, client: r.client, backend: r.backend}
			running := slices.DeleteFunc(slices.Clone(contenders), func(c contender) bool { return c.wanted > 0 && p.wanted == 0 })
			r.report(p, running, r.takeTurns(p, running))
			for _, c := range running {
				if tune != "" && c.admin != "" {
					r.profile(c, p)
				}
			}
		})
	}
}

// chosen returns the first contender, and for each word the first other that has it in its name.
func (r *rig) chosen(all []contender, words []string) []contender {
	chosen := []contender{all[0]}
	for _, word := range words {
		named := slices.IndexFunc(all[1:], func(c contender) bool { return strings.Contains(strings.ToLower(c.name), word) })
		if named < 0 {
			r.Fatalf("TUNE: no contender but the first has %q in its name", word)
		}
		chosen = append(chosen, all[1+named])
	}
	return chosen
}

// takeTurns returns each contender's rounds.
func (r *rig) takeTurns(p page, contenders []contender) [][]result {
	rounds, err := strconv.Atoi(cmp.Or(os.Getenv("ROUNDS"), "9"))
	if err != nil || rounds < 1 {
		r.Fatal("ROUNDS must be a number from 1 up")
	}
	for _, c := range contenders {
		r.load(c.target, c.page(p), warmUpTime)
	}
	results := make([][]result, len(contenders))
	for range rounds {
		for i, c := range contenders {
			results[i] = append(results[i], r.load(c.target, c.page(p), roundTime))
		}
	}
	return results
}

// report prints each contender's medians, with its share of the first one's requests a second.
// The store's commands are a mean, so that a batch which falls into one round counts.
func (r *rig) report(p page, contenders []contender, results [][]result) {
	rows := []string{p.name + "\tshare\trequests/s\tp99\tstore commands/s\tits CPU a request\tresident\twrong replies"}
	speed := func(r result) float64 { return r.perSecond }
	for i, c := range contenders {
		var total result
		for _, round := range results[i] {
			total.commands += round.commands
			total.wrong += round.wrong
		}
		commands := "-"
		if c.storeCommands != nil {
			commands = fmt.Sprintf("%.0f", total.commands/float64(len(results[i])))
		}
		rows = append(rows, fmt.Sprintf("%s\t%.2f\t%.0f\t%v\t%s\t%v\t%d MiB\t%d", c.name, share(results[i], results[0]), median(results[i], speed),
			median(results[i], func(r result) time.Duration { return r.p99 }).Round(100*time.Microsecond), commands,
			median(results[i], func(r result) time.Duration { return r.cpu }).Round(time.Microsecond), r.residentKiB(c.server, "VmRSS")>>10, total.wrong))
	}
	table(rows)
}

// share compares each round with the same round of the other, since a machine's speed drifts.
func share(of, other []result) float64 {
	shares := make([]float64, len(of))
	for i := range of {
		shares[i] = of[i].perSecond / other[i].perSecond
	}
	slices.Sort(shares)
	return shares[len(shares)/2]
}

func median[T cmp.Ordered](results []result, figure func(result) T) T {
	sorted := slices.SortedFunc(slices.Values(results), func(a, b result) int { return cmp.Compare(figure(a), figure(b)) })
	return figure(sorted[len(sorted)/2])
}

// profile takes a CPU profile under load, through Caddy's admin API.
func (r *rig) profile(c contender, p page) {
	name := regexp.MustCompile(`\W+`).ReplaceAllString(strings.ToLower(c.name+" "+p.method), "-")
	path, err := filepath.Abs("../bin/" + name + ".pprof")
	r.must(err)
	r.must(os.MkdirAll(filepath.Dir(path), 0o750))
	var profiling sync.WaitGroup
	defer profiling.Wait()
	profiling.Go(func() {
		profile := r.get(fmt.Sprintf("%s/debug/pprof/profile?seconds=%.0f", c.admin, profileTime.Seconds()))
		r.must(os.WriteFile(path, []byte(profile), 0o600))
		fmt.Printf("go tool pprof -top -cum %s\n", path)
	})
	r.load(c.target, c.page(p), profileTime)
}
