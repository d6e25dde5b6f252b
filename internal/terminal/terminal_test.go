package terminal

import (
	"encoding/json"
	"io"
	"strings"
	"testing"
)

func TestSafe(t *testing.T) {
	for text, want := range map[string]string{
		`Søren "CORP\a" 日本`: `Søren "CORP\a" 日本`,
		"\x1b[2J\r\n\t\x7f": `\x1b[2J\r\n\t\x7f`,
		"\u009b2J \x9b2J":   `\u009b2J \x9b2J`,
		"a\u202eb\u200bc":   `a\u202eb\u200bc`,
		"\u3164\uFFFD":      `\u3164` + "\uFFFD",
	} {
		if got := Safe(text); got != want {
			t.Errorf("Safe(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestJSONIsSafeAndKeepsItsValue(t *testing.T) {
	const value = "\x1b\u009b\x7f\u202e\U000E0041<ø>"
	var out strings.Builder
	JSON(New(&out), value)
	var got string
	if err := json.Unmarshal([]byte(out.String()), &got); err != nil || got != value {
		t.Errorf("read back %q, %v", got, err)
	}
	if want := `"\u001b\u009b\u007f\u202e\udb40\udc41<ø>"` + "\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func TestTable(t *testing.T) {
	rows := []Row{{Red, []string{"日本", "", "x"}}, {Plain, []string{"e\u0301", "\n", "y"}}}
	for colour, want := range map[bool]string{
		false: "A     B   C\n日本  -   x\ne\u0301     \\n  y\n",
		true:  "\x1b[1mA\x1b[0m     \x1b[1mB\x1b[0m   \x1b[1mC\x1b[0m\n\x1b[31m日本\x1b[0m  -   x\ne\u0301     \\n  y\n",
	} {
		var out strings.Builder
		(&Screen{w: &out, colour: colour}).Table([]string{"A", "B", "C"}, rows)
		if out.String() != want {
			t.Errorf("got %q, want %q", out.String(), want)
		}
	}
}

func TestProgressShowsOnlyOnATerminal(t *testing.T) {
	for live, want := range map[bool]string{false: "", true: clearLine + `a\x1b: 50%` + clearLine} {
		var out strings.Builder
		progress := (&Screen{w: &out, live: live}).Progress()
		_, err := io.ReadFull(progress.Reader("a\x1b", strings.NewReader("1234"), 4), make([]byte, 2))
		progress.End()
		if out.String() != want || err != nil {
			t.Errorf("got %q, %v; want %q", out.String(), err, want)
		}
	}
}
