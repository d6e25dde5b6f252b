package store

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A Gateway tells one gateway from another that runs under the same account, and so has the same
// data folder. One that keeps its store or any of its ports is still the same.
type Gateway struct {
	Store  string   `json:"store"` // too short a hash to give away a password in the location
	Listen []string `json:"listen"`
}

// GatewayAt returns the gateway that has its store at location, and listens at these addresses.
func GatewayAt(location string, listen []string) Gateway {
	return Gateway{shortHash(location), slices.Compact(slices.Sorted(slices.Values(listen)))}
}

func shortHash(text string) string { return fmt.Sprintf("%.3x", sha256.Sum256([]byte(text))) }

func (g Gateway) equal(other Gateway) bool {
	return g.Store == other.Store && slices.Equal(g.Listen, other.Listen)
}

// MemoryIn returns the file in dir in which the gateway's [LossWatch] remembers its store.
// A file that names no owner, or cannot be read, is taken for the gateway's own.
func (g Gateway) MemoryIn(dir string) string {
	const prefix = "known-store"
	var paths []string
	var owners []Gateway
	files, _ := os.ReadDir(dir) // the watch reports a folder that cannot be used
	for _, file := range files {
		if name := file.Name(); strings.HasPrefix(name, prefix) && strings.HasSuffix(name, ".json") {
			var known knownStore
			content, _ := os.ReadFile(filepath.Join(dir, name))
			_ = json.Unmarshal(content, &known)
			paths, owners = append(paths, filepath.Join(dir, name)), append(owners, known.Owner)
		}
	}
	sharesAPort := func(owner Gateway) bool {
		return slices.ContainsFunc(owner.Listen, func(address string) bool { return slices.Contains(g.Listen, address) })
	}
	sharesTheStore := func(owner Gateway) bool { return owner.Store == g.Store || owner.Store == "" }
	for _, isOwn := range []func(Gateway) bool{g.equal, sharesAPort, sharesTheStore} {
		if i := slices.IndexFunc(owners, isOwn); i >= 0 {
			return paths[i]
		}
	}
	if len(paths) == 0 {
		return filepath.Join(dir, prefix+".json")
	}
	return filepath.Join(dir, prefix+"-"+shortHash(fmt.Sprint(g))+".json")
}
