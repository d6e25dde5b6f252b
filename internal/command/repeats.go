package command

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"example.com/postern/internal/terminal"
)

// lastCounts has, by command, the flags that the first release let a script repeat.
var lastCounts = map[string][]string{
	"rules check":     {"backend", "user", "shortname", "ca"},
	"rules explain":   {"shortname"},
	"sessions":        {"address"},
	"sessions list":   {"user", "id"},
	"sessions revoke": {"user", "id"},
	"users":           {"address"},
	"users add":       {"email"},
	"users set":       {"email"},
}

// RefuseRepeats makes it an error to give two values to a flag that takes one, in a command that
// has been defined and in those below it. The flags of lastCounts give a warning instead.
func RefuseRepeats(cmd *cobra.Command) { refuseRepeats(cmd, cmd.Name()) }

func refuseRepeats(cmd *cobra.Command, path string) {
	guard := func(flag *pflag.Flag) {
		switch flag.Value.(type) {
		case pflag.SliceValue, *singleValue:
		default:
			if flag.Value.Type() != "bool" {
				flag.Value = &singleValue{Value: flag.Value, cmd: cmd, flag: flag, lastCounts: slices.Contains(lastCounts[path], flag.Name)}
			}
		}
	}
	cmd.Flags().VisitAll(guard)
	cmd.PersistentFlags().VisitAll(guard)
	for _, sub := range cmd.Commands() {
		refuseRepeats(sub, path+" "+sub.Name())
	}
}

// A singleValue is that of a flag which takes one.
type singleValue struct {
	pflag.Value
	cmd        *cobra.Command
	flag       *pflag.Flag
	lastCounts bool
}

func (v *singleValue) Set(text string) error {
	if v.flag.Changed && text != v.String() {
		if !v.lastCounts {
			return fmt.Errorf("it takes one value, and already has %q", v.String())
		}
		terminal.New(v.cmd.ErrOrStderr()).Line(terminal.Yellow, "warning: --%s takes one value, so %q is ignored", v.flag.Name, v.String())
	}
	return v.Value.Set(text)
}

// hasEmptyValue reports whether a flag's value is blank, or one of its values.
func hasEmptyValue(flag *pflag.Flag) bool {
	values := []string{flag.Value.String()}
	if several, ok := flag.Value.(pflag.SliceValue); ok {
		values = several.GetSlice()
	}
	return len(values) == 0 || slices.ContainsFunc(values, func(value string) bool { return strings.TrimSpace(value) == "" })
}
