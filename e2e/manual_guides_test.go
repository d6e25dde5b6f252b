package e2e

import (
	"crypto/sha256"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"example.com/postern/internal/testenv"
	"example.com/postern/internal/testenv/identity"
)

func TestManualGuides(t *testing.T) {
	t.Parallel()
	for _, page := range manualPages(t) {
		if !strings.HasPrefix(page.name, "docs/guides/") {
			continue
		}
		t.Run(filepath.Base(page.name), func(t *testing.T) {
			t.Parallel()
			readerOnTheDemo(t, page).follow(page)
		})
		if slices.ContainsFunc(page.blocks, codeBlock.addsRules) {
			t.Run(filepath.Base(page.name)+" after init", func(t *testing.T) {
				t.Parallel()
				r := readerOnTheDemo(t, page)
				if out, code := run(t, r.shell("postern init --backend $BACKEND --user alice --host localhost --output own"), "alice-password\n"); code != 0 {
					t.Fatal(out)
				}
				write(t, r.path("webaccess.ini"), read(t, r.path("own/webaccess.ini")))
				r.follow(page)
			})
		}
	}
}

func readerOnTheDemo(t *testing.T, page manualPage) *reader {
	demo := startDemo(t, t.TempDir(), testenv.FreePort(t))
	r := &reader{t: t, dir: filepath.Dir(demo.printed(`^  Rules +(.*)`)), prelude: demo.printed(`^  (\. .*)`)}
	if strings.Contains(page.prose, "mail server") {
		r.actual = []string{"smtp://postern:{file./etc/postern/mail-password.txt}@mail.example.com:587", identity.SMTP(t).URL()}
	}
	r.actual = append(r.actual, "/etc/postern", r.dir)
	return r
}

// This page starts in an empty folder, and runs a gateway of its own in front of the demo's backend.
func TestManualGettingStarted(t *testing.T) {
	t.Parallel()
	demo, dir := startDemo(t, t.TempDir(), testenv.FreePort(t)), t.TempDir()
	r := &reader{t: t, dir: dir, actual: []string{
		"http://maconomy.internal:8080", demo.printed(`^  Backend +([^,]+)`),
		"localhost:8443", fmt.Sprint("localhost:", testenv.FreePort(t)),
		"/home/you/postern", dir,
	}}
	r.prelude = fmt.Sprintf("export CADDY_ADMIN=127.0.0.1:%d; postern() { %q \"$@\"; }", testenv.FreePort(t), binary)
	r.follow(readPage(t, "docs/getting-started.md"))
}

// A reader does what a page says: saves its files, and types its commands.
type reader struct {
	t       *testing.T
	dir     string
	prelude string         // what the terminal has been told before the page begins
	actual  []string       // pairs of a name or an id in the page, and what stands for it here
	rules   string         // the last rule file that was seen to be in force
	secrets []ruleQuestion // what the first rule file kept from a user in no group
}

func (r *reader) translate(text string) string { return strings.NewReplacer(r.actual...).Replace(text) }

func (r *reader) path(name string) string { return filepath.Join(r.dir, name) }

func (r *reader) shell(line string) *exec.Cmd {
	cmd := shell(r.dir, r.prelude+"\n"+line)
	cmd.Env = command(r.dir).Env
	return cmd
}

func (r *reader) follow(page manualPage) {
	commands := 0
	for _, block := range page.blocks {
		switch {
		case block.saveAs == "Caddyfile":
			write(r.t, r.path("Caddyfile"), withSettings(read(r.t, r.path("Caddyfile")), r.translate(block.text)))
		case block.addsRules():
			r.addRules(block)
		case block.saveAs != "":
			write(r.t, r.path(block.saveAs), block.text)
		case block.language == "console":
			for _, step := range strings.Split("\n"+block.text, "\n$ ")[1:] {
				line, shown, _ := strings.Cut(step, "\n")
				r.typeCommand(block.place, r.translate(line), r.translate(shown))
				commands++
			}
		}
	}
	r.awaitRules()
	equal(r.t, "the page has commands", commands > 0, true)
}

var (
	passwordPrompt = regexp.MustCompile(`(?im)^.*password:\n`)
	passwordOwner  = regexp.MustCompile(`-user (\w+)`)
	shownExitCode  = regexp.MustCompile(`\(exit code (\d)\)\n?$`)
)

func (r *reader) typeCommand(place, line, shown string) {
	if line == "postern run" {
		r.startGateway()
		return
	}
	r.awaitRules()
	stdin, wantCode := "", 0
	if prompt := passwordPrompt.FindString(shown); prompt != "" {
		shown, stdin = strings.Replace(shown, prompt, "", 1), passwordOwner.FindStringSubmatch(line)[1]+"-password\n"
	}
	if exit := shownExitCode.FindStringSubmatch(shown); exit != nil {
		shown = strings.TrimSuffix(shown, exit[0])
		wantCode, _ = strconv.Atoi(exit[1])
	}
	// A request's line reaches the audit log just after its reply, so a search gets further tries.
	tries := 1
	if strings.Contains(line, "--log ") {
		tries = 5
	}
	out, code := "", 0
	for range tries {
		out, code = run(r.t, r.shell(line), stdin)
		if ids, same := matchOutput(shown, out); same && code == wantCode {
			r.actual = append(r.actual, ids...)
			return
		}
	}
	r.t.Fatalf("%s: %s\nThe page shows, with exit code %d:\n%s\nIt printed, with exit code %d:\n%.5000s", place, line, wantCode, shown, code, out)
}

// startGateway keeps the gateway on loopback, and waits until it has a certificate.
func (r *reader) startGateway() {
	write(r.t, r.path("Caddyfile"), strings.Replace(read(r.t, r.path("Caddyfile")), "\n{\n", "\n{\ndefault_bind 127.0.0.1\n", 1))
	gateway := testenv.Process(r.t, r.shell(fmt.Sprintf("exec %q run", binary)))
	gateway.Await("the gateway serves", func() bool { return r.shell(r.translate("curl -fk https://localhost:8443/postern/ready")).Run() == nil })
}

// awaitRules waits until a rule file that the page has saved is in force.
func (r *reader) awaitRules() {
	if files, _ := filepath.Glob(r.path("webaccess.ini")); files == nil || read(r.t, files[0]) == r.rules {
		return
	}
	r.rules = read(r.t, r.path("webaccess.ini"))
	r.checkNothingShows()
	inForce := regexp.MustCompile(fmt.Sprintf(`(?m)^%.6x .* yes `, sha256.Sum256([]byte(r.rules))))
	testenv.Eventually(r.t, "the saved rules are in force", func() bool {
		history, _ := run(r.t, r.shell("postern rules history"), "")
		return inForce.MatchString(history)
	})
}

var (
	sitePosternBlock = regexp.MustCompile(`(?ms)^\w[^\n]* \{\n.*?^\tpostern \{\n(.*?)^\t\}$`)
	settingLines     = regexp.MustCompile(`(?m)^(?:\t\t)?((?:group |limit )?\w+)(?:.* \{\n(?s:.*?)^\t\t\}|.*)\n`)
)

// withSettings copies the settings of a sample into a Caddyfile's postern block, in place of those of the same name.
func withSettings(caddyfile, sample string) string {
	if block := sitePosternBlock.FindStringSubmatch(sample); block != nil {
		sample = block[1]
	}
	var names []string
	for _, setting := range settingLines.FindAllStringSubmatch(sample, -1) {
		names = append(names, setting[1])
	}
	at := sitePosternBlock.FindStringSubmatchIndex(caddyfile)
	kept := settingLines.ReplaceAllStringFunc(caddyfile[at[2]:at[3]], func(setting string) string {
		if slices.Contains(names, settingLines.FindStringSubmatch(setting)[1]) {
			return ""
		}
		return setting
	})
	return caddyfile[:at[2]] + kept + sample + caddyfile[at[3]:]
}

const (
	anyID   = `\b[0-9a-f]{8}(?:-[0-9a-f-]{27}|[0-9a-f]{4})\b`
	anyTime = `\d{4}-\d\d-\d\d(?:[ T]| at )\d\d:\d\d(?::\d\d)?`
)

var (
	idPattern   = regexp.MustCompile(anyID)
	timePattern = regexp.MustCompile(anyTime)
)

// matchOutput reports whether a page shows what was printed. It pairs each id that is shown with the real one.
func matchOutput(shown, printed string) (ids []string, same bool) {
	pattern := regexp.QuoteMeta(plainLines(shown))
	pattern = regexp.MustCompile(`(?m)^…\n`).ReplaceAllLiteralString(pattern, `(?:.*\n)*`)
	pattern = idPattern.ReplaceAllLiteralString(strings.ReplaceAll(pattern, "…", ".*"), "("+anyID+")")
	match := regexp.MustCompile("^" + pattern + "$").FindStringSubmatch(plainLines(printed))
	if match == nil {
		return nil, false
	}
	for i, id := range idPattern.FindAllString(shown, -1) {
		ids = append(ids, id, match[i+1])
	}
	return ids, true
}

// plainLines leaves out times, the width of columns, and the lines that only show progress.
func plainLines(text string) string {
	var plain strings.Builder
	for line := range strings.Lines(strings.TrimSpace(timePattern.ReplaceAllString(text, "TIME"))) {
		if !strings.HasSuffix(line, " ...\n") {
			plain.WriteString(strings.Join(strings.Fields(line), " ") + "\n")
		}
	}
	return plain.String()
}

func TestManualOutputIsCompared(t *testing.T) {
	t.Parallel()
	const printed = "WHO    SINCE\nalice  2026-12-19 09:14\n{\"name1\":\"Ada\",\"salary\":1}"
	for shown, want := range map[string]bool{
		"WHO SINCE\nalice 2030-01-31 14:06\n…\"salary\":1}": true,
		"…\n…\"name1\":\"Ada\"…":                            true,
		"…\n…\"name1\":\"Ada\"}…":                           false,
		"WHO SINCE\nbob 2030-01-31 14:06\n…":                false,
		"WHO SINCE\nalice 2030-01-31 14:06":                 false,
		"…\"salary\":1}":                                    false,
		"":                                                  false,
	} {
		_, same := matchOutput(shown, printed)
		equal(t, shown, same, want)
	}
}
