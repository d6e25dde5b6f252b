package plain

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// A rewording's texts may name the pattern's groups, as in ${1}.
type rewording struct {
	pattern      *regexp.Regexp
	what, advice string
}

// onFile matches "open PATH: cause". Its groups are the separator before that, and the path.
func onFile(causes string) *regexp.Regexp {
	const operations = `open|openat|stat|lstat|read|write|mkdir|CreateFile|GetFileAttributesEx`
	return regexp.MustCompile(`(^|: )(?:(?:` + operations + `) )?((?:[^:\n]|:\S)+): (?:` + causes + `)`)
}

// onAddress matches "dial tcp ADDRESS: connect: cause". Its group is the address.
func onAddress(operation, causes string) *regexp.Regexp {
	return regexp.MustCompile(operation + ` \w+ (\S+): (?:\w+: )?(?:` + causes + `)`)
}

var (
	request     = regexp.MustCompile(`\b(?:Get|Head|Post|Put|Delete) "https?://[^"]*": `)
	missingFile = onFile(`no such file or directory|The system cannot find the (?:file|path) specified\.`)
)

// Each cause is given as Linux and macOS word it, and then as Windows does.
var systemErrors = []rewording{
	{
		onAddress("dial", `connection refused|no such file or directory|No connection could be made[^.]*\.`),
		"nothing answers at ${1} (connection refused)", "check the address and the port, and that the server is running",
	},
	{
		onAddress("dial", `i/o timeout|connection timed out|no route to host|network is unreachable|A connection attempt failed[^.]*\.`),
		"no connection could be made to ${1}", "check the address, and that no firewall is in the way",
	},
	{
		onAddress("dial", `permission denied`),
		"this account may not connect to ${1} (permission denied)", "run the command as the gateway's account",
	},
	{
		regexp.MustCompile(`(?:(?:dial|listen) \w+: )?lookup (\S+?)(?: on \S+)?: no such host`),
		"the host name ${1} is not known", "check its spelling",
	},
	{
		onAddress("(?:listening on \\S+: )?listen", `address already in use|Only one usage of each socket address[^.]*\.`),
		"${1}: address already in use", "stop the program that has this port, which may be another Postern, or choose another port",
	},
	{
		onAddress("(?:listening on \\S+: )?listen", `permission denied|An attempt was made to access a socket[^.]*\.`),
		"${1}: this account may not listen there (permission denied)", "run Postern as a service, or choose another port, above 1023",
	},
	{
		onAddress("(?:listening on \\S+: )?listen", `can(?:not|'t) assign requested address|The requested address is not valid[^.]*\.`),
		"${1} is not an address of this machine", "correct the Caddyfile's `bind` or `admin` line",
	},
	{
		regexp.MustCompile(`tls: failed to verify certificate: x509: certificate signed by unknown authority`),
		"the server's certificate is from an unknown authority", "name the certificate of that authority, with --ca or in Redis's option ca",
	},
	{
		regexp.MustCompile(`tls: failed to verify certificate: x509: (.*)`),
		"the server's certificate is not accepted: ${1}", "check the host name, the certificate and this machine's clock",
	},
	{
		regexp.MustCompile(`http: server gave HTTP response to HTTPS client`),
		"the server does not speak HTTPS on that port", "check the port, or write http://",
	},
	{
		regexp.MustCompile(`\b(?:Get|Head|Post|Put|Delete) "([^"]*)": (?:unexpected )?EOF`),
		"the server closed the connection without an answer to ${1}", "check the port, and whether it takes http:// or https://",
	},
	{missingFile, "${1}${2}: no such file or folder", "check the name"},
	{
		onFile(`permission denied|Access is denied\.`),
		"${1}${2}: permission denied", "give the account that runs Postern access to it, or name another place",
	},
	{onFile(`read-only file system`), "${1}${2}: it is on a disk that cannot be written", "name another place"},
	{onFile(`is a directory|Incorrect function\.`), "${1}${2}: it is a folder", "name a file"},
	{onFile(`not a directory`), "${1}${2}: a part of this path is a file, and not a folder", "correct the path"},
	{
		onFile(`The process cannot access the file because it is being used by another process\.`),
		"${1}${2}: another program has it open", "close it there, and try again",
	},
	{
		regexp.MustCompile(`invalid argument (".*") for "(?:-\w, )?(--[\w-]+)" flag: strconv\.Parse(?:Ui|I)nt: .*`),
		"${2} cannot be ${1}", "give a whole number that is in range",
	},
	{
		regexp.MustCompile(`invalid argument (".*") for "(?:-\w, )?(--[\w-]+)" flag: strconv\.ParseBool: .*`),
		"${2} cannot be ${1}", "write it without a value",
	},
}

// rewordSystem rewords the first cause that it knows. Where text goes on after the cause, its
// author has given advice already, and there is no more.
func rewordSystem(text string) (what, advice string) {
	for _, r := range systemErrors {
		match := r.pattern.FindStringSubmatchIndex(text)
		if match == nil {
			continue
		}
		before, after := request.ReplaceAllString(text[:match[0]], ""), text[match[1]:]
		what = before + string(r.pattern.ExpandString(nil, r.what, text, match)) + after
		switch {
		case strings.TrimSpace(after) != "":
			return what, ""
		case r.pattern == missingFile:
			return what, r.advice + whereToLook(text[match[4]:match[5]])
		}
		return what, r.advice
	}
	return text, ""
}

// whereToLook returns a sentence, with the full stop before it, on why a file may have been
// missed. It is "" if there is nothing to say.
func whereToLook(path string) string {
	if _, err := os.Stat(path + ".txt"); err == nil {
		return ". There is " + path + ".txt: take off the .txt, which Notepad adds and Windows may hide"
	}
	if !filepath.IsAbs(path) {
		return ". A path like this one starts at the folder in which Postern was started"
	}
	return ""
}
