package e2e

import (
	"regexp"
	"strings"
	"testing"
)

// No systemd runs the tests, so this holds the unit's commands to the binary, and its text to what matters most.
func TestTheServiceFile(t *testing.T) {
	t.Parallel()
	unit := read(t, "../packaging/postern.service")
	contains(t, unit, "\nUser=postern\n", "\nProtectSystem=strict\n", "\nNoNewPrivileges=yes\n", "\nStateDirectory=postern\n")
	equal(t, "what else it may write to", strings.Join(regexp.MustCompile(`(?m)^ReadWritePaths=.*`).FindAllString(unit, -1), " "), "ReadWritePaths=-/etc/postern/rules")
	commands := regexp.MustCompile(`(?m)^Exec\w+=/usr/bin/postern (.*)`).FindAllStringSubmatch(unit, -1)
	equal(t, "commands", len(commands), 2)
	for _, line := range commands {
		lacks(t, line[1]+" ", "--environ", " -e ")
		_, code := run(t, command(t.TempDir(), append(strings.Fields(line[1]), "--help")...), "")
		equal(t, line[1], code, 0)
	}
}
