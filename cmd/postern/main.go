// Postern is Caddy with its standard modules and the Postern gateway.
package main

import (
	"os"
	"reflect"
	"runtime"
	_ "time/tzdata"

	_ "github.com/caddyserver/caddy/v2/modules/standard"

	_ "example.com/postern/caddymodule"
)

// heapFloor is counted as live memory by Go's collector, which runs whenever the heap has doubled.
// The gateway's own heap is so small that it would otherwise run dozens of times a second. The
// floor is never touched, but it lets as much garbage again pile up between two runs.
const heapFloor = 24 << 20

func main() {
	floor := make([]byte, heapFloor)
	cmd, err := rootCommand().ExecuteC()
	runtime.KeepAlive(floor)
	if err == nil {
		return
	}
	if !cmd.HasParent() || !cmd.SilenceErrors { // a command that has printed its error sets this
		report(os.Stderr, err)
	}
	os.Exit(exitCode(err))
}

// exitCode returns the code that a command has asked for. Caddy's wrapper of commands puts codes
// above 1 in an error whose type it does not export.
func exitCode(err error) int {
	if value := reflect.Indirect(reflect.ValueOf(err)); value.Kind() == reflect.Struct {
		if code := value.FieldByName("ExitCode"); code.CanInt() {
			return int(code.Int())
		}
	}
	return 1
}
