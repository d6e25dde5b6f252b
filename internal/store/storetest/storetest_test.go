package storetest

import (
	"testing"

	"example.com/postern/internal/store"
)

func TestNodesShareDataAndCloseAlone(t *testing.T) {
	Each(t, func(t *testing.T, open func() *store.Vault) {
		first, second := open(), open()
		if err := store.NewTable[string](first, "notes").Put(t.Context(), "a", "hello", 0); err != nil {
			t.Fatal(err)
		}
		if err := first.Close(); err != nil {
			t.Fatal(err)
		}
		if got, err := store.NewTable[string](second, "notes").Take(t.Context(), "a"); got != "hello" || err != nil {
			t.Fatalf("the second node got %q, %v", got, err)
		}
	})
}
