package plain

import (
	"fmt"
	"regexp"
	"strings"

	"example.com/postern/internal/spelling"
)

var (
	// Caddy puts a step before an error for each module on the way to it. The groups name the module.
	step = regexp.MustCompile(`^(?:` + strings.Join([]string{
		`provision (\S+)`, `parsing caddyfile tokens for '([^']+)'`, `(\S+): invalid configuration`,
		`loading (?:initial |new )?config`, `adapting config using \S+`, `reading (?:config from|input) file`, `reading default Caddyfile`,
		`validation`, `couldn't determine admin API address`, `performing request`, `sending configuration to instance`,
		`loading \S+ app module`, `\S+ app module: start`, `getting \S+ app`, `loading module '[^']+'`, `module name '[^']+'`,
		`loading (?:handler|matcher) modules`, `server srv\d+`, `setting up (?:route handlers|subroutes|error subroutes)`,
		`route \d+`, `position \d+`, `starting caddy administration endpoint`,
	}, "|") + `): `)

	placeLast  = regexp.MustCompile(`(?s)^(.*), at (.+?:\d+)(?: import chain.*)?$`)
	placeFirst = regexp.MustCompile(`(?s)^(.+?:\d+): (.*)$`)
	unknown    = regexp.MustCompile(`^unrecognized (directive|global option): (.*)`)
	logWriter  = regexp.MustCompile(`^setting up (?:custom log '(.*?)'|(default) log): opening log writer using .*\}: `)
)

var caddyfileErrors = []rewording{
	{
		regexp.MustCompile(`^Unexpected (?:next token after '\{' on same line|'\{\}' at end of line)$`),
		"a block cannot be written on one line", "end the line after {, and give each setting and the } a line of its own",
	},
	{regexp.MustCompile(`^Unexpected '\{' on a new line.*`), "a { cannot start a line", "put it at the end of the line before"},
	{regexp.MustCompile(`^Unexpected '\}' because.*`), "this } closes no block", "take it out, or add the { that is missing above it"},
	{
		regexp.MustCompile(`^unexpected EOF$|^syntax error: unexpected token .*, expecting '\}'.*`),
		"the file ends too early", `look for a { without its }, or a " without its closing one`,
	},
	{
		regexp.MustCompile(`^wrong argument count or unexpected line ending after '(.*)'$`),
		`this line has too many values or too few, near "${1}"`, "put a value that has spaces in double quotes",
	},
	{
		regexp.MustCompile(`^config is not valid JSON: (.*); did you mean to use a config adapter.*`),
		"the configuration is not valid JSON (${1})", "if it is a Caddyfile, call it Caddyfile, or add --adapter caddyfile",
	},
	{
		regexp.MustCompile(`^server block without any key is global configuration, and if used, it must be first$`),
		"a block has no site's address before its {", "write the address on the same line. Only the first block of the file has none",
	},
	{regexp.MustCompile(`^caddy process exited with error: .*`), "the gateway did not start", "the error above says why"},
}

// The words of Caddy's that the manual uses.
var commonWords = map[string][]string{
	"directive":     {"postern", "postern_console", "reverse_proxy", "tls", "log", "log_append", "header", "handle", "bind", "respond"},
	"global option": {"postern", "admin", "log", "servers", "email", "storage", "auto_https"},
}

// rewordCaddy drops the chain of modules, and puts the Caddyfile's line first, as a rule file's faults have it.
func rewordCaddy(text string) string {
	module := ""
	for match := step.FindStringSubmatch(text); match != nil; match = step.FindStringSubmatch(text) {
		if name := strings.Join(match[1:], ""); name != "" {
			module = name[strings.LastIndexByte(name, '.')+1:]
		}
		text = text[len(match[0]):]
	}
	text = logWriter.ReplaceAllString(text, "the log ${1}${2} cannot be written: ")
	if match := placeLast.FindStringSubmatch(text); match != nil {
		return match[2] + ": " + rewordSyntax(match[1])
	}
	if match := placeFirst.FindStringSubmatch(text); match != nil && unknown.MatchString(match[2]) {
		return match[1] + ": " + rewordSyntax(match[2])
	}
	switch module {
	case "", "http", "subroute", "postern", "postern_console": // no word to look for, or the error has its own
		return rewordSyntax(text)
	}
	return module + ": " + text
}

func rewordSyntax(text string) string {
	if match := unknown.FindStringSubmatch(text); match != nil {
		return unknownWord(match[2], commonWords[match[1]])
	}
	for _, r := range caddyfileErrors {
		if r.pattern.MatchString(text) {
			return r.pattern.ReplaceAllString(text, r.what) + "; " + r.advice
		}
	}
	return text
}

func unknownWord(word string, known []string) string {
	if strings.Contains(word, "\x00") {
		return "the file is saved as UTF-16, which Notepad also calls Unicode; save it as UTF-8"
	}
	if near := spelling.Nearest(word, known); near != "" && near != word {
		return fmt.Sprintf("unknown word %q; did you mean %q?", word, near)
	}
	return fmt.Sprintf("unknown word %q; check its spelling, that it stands in the right block, and that each { above it has its }", word)
}
