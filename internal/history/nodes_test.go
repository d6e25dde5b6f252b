package history

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"example.com/postern/internal/testenv"
)

func TestNodesAreListedUntilTheyGo(t *testing.T) {
	eachStore(t, func(t *testing.T, start func() *node) {
		var version atomic.Int32
		run := func(name string) (stop func()) {
			ctx, cancel := context.WithCancel(t.Context())
			h, done := start().History, make(chan struct{})
			go func() {
				defer close(done)
				h.KeepListed(ctx, 600*time.Millisecond, func() Node {
					return Node{name, []NodeRules{{Versions: map[string]string{"": fmt.Sprint(version.Load())}}}}
				})
			}()
			return func() { cancel(); <-done }
		}
		reader := start()
		await := func(want string) {
			testenv.Eventually(t, "the nodes are "+want, func() bool {
				nodes, _ := reader.Nodes(t.Context())
				got := ""
				for _, n := range nodes {
					got += n.Name + n.Rules[0].Versions[""]
				}
				return got == want
			})
		}
		defer run("a")()
		stop := run("b")
		await("a0b0")
		version.Store(1)
		await("a1b1")
		stop()
		await("a1")
	})
}

func TestANodesRulesAreFoundByHostOrElseByPath(t *testing.T) {
	n := Node{Rules: []NodeRules{{Setting: "a", Hosts: []string{"erp"}}, {Setting: "b", Hosts: []string{"erp", "test"}}, {Setting: "c"}}}
	for _, c := range []struct{ setting, host, want string }{{"b", "erp", "b"}, {"x", "test", "b"}, {"a", "other", ""}, {"c", "other", "c"}} {
		if got, _ := n.Like(NodeRules{Setting: c.setting, Hosts: []string{c.host}}); got.Setting != c.want {
			t.Errorf("%+v: %q", c, got.Setting)
		}
	}
}

func TestASaveHasItsAuthorOnWhicheverNodeSeesItFirst(t *testing.T) {
	eachStore(t, func(t *testing.T, start func() *node) {
		console, other := start().configure("a", "1"), start().configure("a", "1")
		console.flush()
		if err := console.NoteAuthor(t.Context(), "a", file("a", "2").Version, "ida"); err != nil {
			t.Fatal(err)
		}
		other.save("a", "2").flush()
		for _, text := range []string{"2", "3", "2"} {
			console.save("a", text).flush()
		}
		entries, err := console.List(t.Context())
		var authors []string
		for _, e := range entries {
			authors = append(authors, e.By)
		}
		if got := fmt.Sprintf("%q", authors); got != `["" "" "ida" ""]` {
			t.Errorf("the authors are %s (%v)", got, err)
		}
	})
}
