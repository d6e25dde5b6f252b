package e2e

import (
	"testing"

	"example.com/postern/internal/testenv"
)

func TestHistoryOfTwoNodesWithTheirRulesAtOtherPaths(t *testing.T) {
	t.Parallel()
	store, version := onRedis(testenv.Redis(t).URL()), versionOf("# 1")
	first, second := start(t, setup{store: store, rules: "# 1"}), prepare(t, setup{store: store, site: "rules other.ini"})
	equal(t, "the first history", first.history(), version+"*")
	write(t, second.path("other.ini"), "# 1")
	second.launch()
	equal(t, "the second history", second.history(), version+"* "+version)
	first.reload()
	equal(t, "after a reload", first.history(), version+" "+version+"*")
	second.crash()
	equal(t, "after a restart", second.history(), version+"* "+version)
}
