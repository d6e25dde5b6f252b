package userfile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/crypto/bcrypt"
	"golang.org/x/text/unicode/norm"

	"example.com/postern/authn"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/textfile"
	"example.com/postern/webaccess"
)

const maxCost = 17 // htpasswd's own limit. Each step doubles the time of a login

var (
	bcryptHash = regexp.MustCompile(`^\$2[aby]\$\d\d\$[./A-Za-z0-9]{53}$`)
	lineEnds   = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")
)

// An account is one line of an htpasswd file.
type account struct {
	line       int
	name, hash string
}

// readHtpasswd returns a file's accounts, or else all its faults. No fault quotes a line:
// one that is not understood may hold a password.
func readHtpasswd(file, text string) ([]account, error) {
	var accounts []account
	var faults webaccess.Faults
	firstSeen := map[string]int{}
	for i, line := range strings.Split(lineEnds.Replace(strings.TrimSuffix(text, "\x1A")), "\n") {
		line = strings.TrimSpace(strings.TrimLeft(line, textfile.Mark)) // files get joined
		if line == "" || line[0] == '#' {
			continue
		}
		name, hash, err := parseAccount(line)
		key := policy.Fold(norm.NFKC.String(name))
		if first := firstSeen[key]; err == nil && first != 0 {
			err = fmt.Errorf("line %d has the same account; letter case makes no other", first)
		}
		if err != nil {
			faults = append(faults, webaccess.Fault{File: file, Line: i + 1, Message: err.Error()})
			continue
		}
		firstSeen[key] = i + 1
		accounts = append(accounts, account{i + 1, name, hash})
	}
	switch {
	case faults != nil:
		return nil, faults
	case accounts == nil:
		return nil, webaccess.Faults{{File: file, Message: "the file holds no accounts"}}
	}
	return accounts, nil
}

func parseAccount(line string) (name, hash string, err error) {
	name, rest, found := strings.Cut(line, ":")
	hash, _, _ = strings.Cut(rest, ":") // a comment may follow
	name, hash = strings.TrimSpace(name), strings.TrimSpace(hash)
	if !found {
		return "", "", errors.New("the line is not name:hash")
	}
	return name, hash, cmp.Or(checkName(name), checkHash(hash))
}

// checkName foresees what the gateway would decline, so that an import does not stop halfway.
func checkName(name string) error {
	if !utf8.ValidString(name) {
		return errors.New("the name is not in UTF-8; save the file as UTF-8")
	}
	return authn.CheckAccountName(name)
}

func checkHash(hash string) error {
	cost, err := bcrypt.Cost([]byte(hash))
	switch {
	case !strings.HasPrefix(hash, "$2"):
		return errors.New(`the hash is not bcrypt; make one with "htpasswd -B", or use "users add"`)
	case err != nil || !bcryptHash.MatchString(hash):
		return errors.New("the bcrypt hash is damaged, or something follows it")
	case cost > maxCost:
		return fmt.Errorf("the hash's cost is over %d, so a login would take too long", maxCost)
	}
	return nil
}
