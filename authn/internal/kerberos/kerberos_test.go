package kerberos

import (
	"bytes"
	"encoding/base64"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jcmturner/gokrb5/v8/gssapi"
	"github.com/jcmturner/gokrb5/v8/spnego"

	"example.com/postern/internal/testenv/identity"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantError(t *testing.T, err error, cause string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got error %v, want one that says %q", err, cause)
	}
}

// offer wraps a mechanism's token in SPNEGO.
func offer(inner []byte, mechanisms ...[]int) []byte {
	token := spnego.SPNEGOToken{Init: true, NegTokenInit: spnego.NegTokenInit{MechTokenBytes: inner}}
	for _, mechanism := range mechanisms {
		token.NegTokenInit.MechTypes = append(token.NegTokenInit.MechTypes, mechanism)
	}
	return must(token.Marshal())
}

func answer(inner []byte) []byte {
	return must((&spnego.NegTokenResp{ResponseToken: inner}).Marshal())
}

var (
	krb5OID    = gssapi.OIDKRB5.OID()
	windowsOID = gssapi.OIDMSLegacyKRB5.OID()
	ntlmOID    = []int{1, 3, 6, 1, 4, 1, 311, 2, 2, 10}
)

func TestWithMITKerberos(t *testing.T) {
	kdc := identity.KDC(t)
	acceptor := must(Load(kdc.Keytab, nil))
	fresh := func(user string) []byte { return must(base64.StdEncoding.DecodeString(kdc.Token(t, user))) }
	token := fresh("alice")
	first := must(acceptor.Accept(token))

	t.Run("names, and a new ID for each token", func(t *testing.T) {
		for _, user := range []string{"alice", "alice/admin", "Søren"} {
			got, err := acceptor.Accept(fresh(user))
			if err != nil || got.Name != user || got.Realm != kdc.Realm || got.ID == first.ID {
				t.Errorf("%s: got %+v, %v", user, got, err)
			}
		}
	})

	t.Run("wrapping does not change the ID", func(t *testing.T) {
		bare, _ := openSPNEGO(token)
		relabelled := must(unwrap(token))
		relabelled.EncryptedAuthenticator.KVNO = 7
		relabelled.Ticket.SName.NameType++
		for name, other := range map[string][]byte{
			"bare":       bare,
			"as Windows": offer(bare, windowsOID, krb5OID, ntlmOID),
			"as answer":  answer(bare),
			"relabelled": wrap(relabelled),
			"padded":     append(slices.Clone(token), 0),
		} {
			if IsNTLM(other) {
				t.Errorf("%s: taken for NTLM", name)
			}
			if got, err := acceptor.Accept(other); err != nil || got.ID != first.ID {
				t.Errorf("%s: got %+v, %v; want the ID %s", name, got, err, first.ID)
			}
		}
	})

	t.Run("damage gives an error, or changes nothing", func(t *testing.T) {
		for i := range token {
			if _, err := acceptor.Accept(token[:i]); err == nil {
				t.Errorf("accepted the first %d bytes", i)
			}
			for _, bit := range []byte{0x01, 0x80} {
				damaged := slices.Clone(token)
				damaged[i] ^= bit
				got, err := acceptor.Accept(damaged)
				if got.ValidFor, got.Reply = first.ValidFor, first.Reply; err == nil && got != first {
					t.Errorf("byte %d: got %+v, want %+v", i, got, first)
				}
			}
		}
	})

	t.Run("another KDC of the same name", func(t *testing.T) {
		_, err := must(Load(identity.KDC(t).Keytab, nil)).Accept(token)
		wantError(t, err, "cannot be decrypted")
	})
}

func TestNTLMIsRecognised(t *testing.T) {
	ntlm := []byte("NTLMSSP\x00\x01\x00\x00\x00\x97\x82\x08\xe2")
	for name, c := range map[string]struct {
		token  []byte
		isNTLM bool
	}{
		"bare":              {ntlm, true},
		"NTLM first":        {offer(ntlm, ntlmOID, krb5OID), true},
		"NTLM as answer":    {answer(ntlm), true},
		"odd wrapping":      {append([]byte{0x60, 0x80}, ntlm...), true},
		"no Kerberos":       {offer(nil, ntlmOID), true},
		"Kerberos, no data": {offer(nil, windowsOID, ntlmOID), false},
		"garbage":           {[]byte("\x60\x7fgarbage"), false},
		"empty":             {nil, false},
	} {
		t.Run(name, func(t *testing.T) {
			if got := IsNTLM(c.token); got != c.isNTLM {
				t.Errorf("got %t, want %t", got, c.isNTLM)
			}
			_, err := (&Acceptor{serviceKeys}).Accept(c.token)
			wantError(t, err, map[bool]string{true: "sent NTLM", false: "not a well-formed"}[c.isNTLM])
		})
	}
}

func TestLoadRefusesWhatIsNoKeytab(t *testing.T) {
	keys := serviceKeys()
	good := must(keys.Marshal())
	path := filepath.Join(t.TempDir(), "http.keytab")
	_, err := Load(path, nil)
	wantError(t, err, path)

	for _, data := range [][]byte{nil, []byte("some text"), {5, 2, 0, 0, 0, 0}, good[:len(good)-1]} {
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := Load(path, nil)
		wantError(t, err, path)
		if err != nil && bytes.Contains([]byte(err.Error()), keys.Entries[0].Key.KeyValue) {
			t.Error("the error holds the key")
		}
	}
}

func FuzzAccept(f *testing.F) {
	acceptor := &Acceptor{serviceKeys}
	bare := wrap(newRequest(func(*draft) {}))
	f.Add(bare)
	f.Add(offer(bare, krb5OID))
	f.Fuzz(func(t *testing.T, token []byte) {
		if got, err := acceptor.Accept(token); err == nil && (got.Name != "alice" || got.Realm != realm) {
			t.Errorf("accepted %+v", got)
		}
	})
}
