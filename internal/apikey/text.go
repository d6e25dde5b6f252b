package apikey

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"strings"
)

// A key's text is
//
//	pst_  16 hex digits, which lead to its record  postern  48 random hex digits
//
// It has two fixed marks, so that one is left to know it by after any slip of the hand.
const (
	prefix       = "pst_"
	middle       = "postern"
	idDigits     = 16
	secretDigits = 48
	markDigits   = 12 // how many must follow a mark for it to count
)

func digest(text string, digits int) string {
	var room [128]byte // for a key, and then for its digest
	sum := sha256.Sum256(append(room[:0], text...))
	return string(hex.AppendEncode(room[:0], sum[:digits/2]))
}

// idOf is the same for every key that a name ever has, in any letter case.
func idOf(name string) string { return digest(strings.ToLower(name), idDigits) }

// hashOf needs no salt and no slow function, since 192 random bits cannot be guessed.
func hashOf(text string) string { return digest(text, 2*sha256.Size) }

func newText(name string) string {
	var secret [secretDigits / 2]byte
	rand.Read(secret[:])
	return prefix + idOf(name) + middle + hex.EncodeToString(secret[:])
}

// idIn returns the id of a text that starts as a key does.
func idIn(text string) (id string, ok bool) {
	rest, ok := strings.CutPrefix(text, prefix)
	if !ok || !startsWith(rest, idDigits, isHex) {
		return "", false
	}
	return rest[:idDigits], true
}

// HasPrefix reports whether a text starts as every key does, in any letter case.
func HasPrefix(text string) bool {
	return len(text) >= len(prefix) && strings.EqualFold(text[:len(prefix)], prefix)
}

// In reports whether any text, such as a URL, holds a key. That may be mistyped or cut short.
func In(text string) bool {
	for i := 0; ; i++ {
		next := strings.IndexByte(text[i:], '_')
		if next < 0 {
			break
		}
		i += next
		if start := i + 1 - len(prefix); start >= 0 && HasPrefix(text[start:]) && startsWith(text[i+1:], markDigits, isHex) {
			return true
		}
	}
	for found := true; found; {
		if _, text, found = strings.Cut(text, middle); startsWith(text, markDigits, isHex) {
			return true
		}
	}
	return false
}

// Resembles is [In] for a user name, a password or a token, where less likeness is enough.
// A password such as pst_Winter-2026 is still none.
func Resembles(credential string) bool {
	const shortest = 20
	return In(credential) || HasPrefix(credential) && startsWith(credential[len(prefix):], shortest, isAlphanumeric)
}

// InCredentials is [Resembles] for each word of an Authorization header, as it is and as Base64.
func InCredentials(header string) bool {
	for word := range strings.FieldsFuncSeq(header, func(r rune) bool { return r == ' ' || r == '\t' || r == ',' }) {
		if Resembles(word) {
			return true
		}
		if strings.Contains(word, ".") {
			continue // a JWT
		}
		// What comes before a fault is decoded all the same.
		decoded, _ := base64.RawStdEncoding.DecodeString(strings.TrimRight(word, "="))
		for field := range strings.SplitSeq(string(decoded), ":") {
			if Resembles(field) {
				return true
			}
		}
	}
	return false
}

func startsWith(text string, n int, is func(byte) bool) bool {
	if len(text) < n {
		return false
	}
	for i := range n {
		if !is(text[i]) {
			return false
		}
	}
	return true
}

func isHex(b byte) bool { return '0' <= b && b <= '9' || 'a' <= b && b <= 'f' || 'A' <= b && b <= 'F' }

func isAlphanumeric(b byte) bool {
	return '0' <= b && b <= '9' || 'a' <= b && b <= 'z' || 'A' <= b && b <= 'Z'
}
