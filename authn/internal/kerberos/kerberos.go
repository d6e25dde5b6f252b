// Package kerberos checks the tokens of HTTP Negotiate (RFC 4559) against a
// keytab. It never contacts a KDC.
//
// Its errors are fit for clients and logs: they hold no key and no token.
package kerberos

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/jcmturner/gokrb5/v8/iana/errorcode"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/types"
)

const (
	// maxClockSkew is the default of both MIT Kerberos and Active Directory.
	maxClockSkew = 5 * time.Minute
	// maxTokenSize is above the largest token that Windows makes.
	maxTokenSize = 64 << 10
)

// Acceptor accepts tickets for any service in its keytab. It is safe for
// concurrent use.
type Acceptor struct{ keytab *keytab.Keytab }

// Load reads a keytab file.
func Load(keytabPath string) (*Acceptor, error) {
	data, err := os.ReadFile(keytabPath)
	if err != nil {
		return nil, fmt.Errorf("reading the keytab: %w", err)
	}
	keys := keytab.New()
	// The parser's error is dropped because it can quote the whole file.
	if guarded(func() error { return keys.Unmarshal(data) }) != nil {
		return nil, fmt.Errorf("%s is not a keytab, or is damaged", keytabPath)
	}
	if len(keys.Entries) == 0 {
		return nil, fmt.Errorf("the keytab %s holds no key", keytabPath)
	}
	return &Acceptor{keys}, nil
}

// Accept checks a SPNEGO or bare Kerberos token. It keeps no state: to stop a
// replay, the caller must refuse a Ticket whose ID it has seen.
func (a *Acceptor) Accept(token []byte) (Ticket, error) {
	if len(token) > maxTokenSize {
		return Ticket{}, errors.New("the Negotiate token is longer than 64 KiB")
	}
	if IsNTLM(token) {
		return Ticket{}, errors.New("the client sent NTLM, and only Kerberos is accepted")
	}
	var ticket Ticket
	err := guarded(func() error {
		request, err := unwrap(token)
		if err != nil {
			return err
		}
		if err := a.verify(request); err != nil {
			return err
		}
		ticket, err = ticketOf(request)
		return err
	})
	return ticket, err
}

// verify decrypts and checks the request. gokrb5's service package is passed
// over: it takes the realm from the client's word, decodes a PAC that we do not
// need, and remembers replays in this process alone.
func (a *Acceptor) verify(request *messages.APReq) error {
	t := &request.Ticket
	if _, _, err := a.keytab.GetEncryptionKey(t.SName, t.Realm, t.EncPart.KVNO, t.EncPart.EType); err != nil {
		return fmt.Errorf("the keytab has no key for %.128q with version %d and encryption type %d",
			t.SName.PrincipalNameString()+"@"+t.Realm, t.EncPart.KVNO, t.EncPart.EType)
	}
	valid, err := request.Verify(a.keytab, maxClockSkew, types.HostAddress{}, nil)
	if valid && err == nil {
		return nil
	}
	refusal, _ := errors.AsType[messages.KRBError](err)
	switch refusal.ErrorCode {
	case errorcode.KRB_AP_ERR_TKT_EXPIRED:
		return errors.New("the Kerberos ticket has expired")
	case errorcode.KRB_AP_ERR_TKT_NYV:
		return errors.New("the Kerberos ticket is not valid yet")
	case errorcode.KRB_AP_ERR_SKEW:
		return errors.New("the Kerberos token is stale, or the client's clock is more than 5 minutes off")
	case errorcode.KRB_AP_ERR_BADADDR:
		return errors.New("the Kerberos ticket is bound to network addresses: ask for one without")
	case errorcode.KRB_AP_ERR_BADMATCH:
		return errOtherClient
	case errorcode.KRB_AP_ERR_BAD_INTEGRITY:
		return errors.New("the Kerberos authenticator does not belong to its ticket")
	}
	return errors.New("the Kerberos ticket cannot be decrypted: it is damaged, or the keytab's key is not the KDC's")
}

// guarded runs gokrb5 code, which slices its input without checking the length.
func guarded(run func() error) (err error) {
	defer func() {
		if recover() != nil {
			err = errMalformed
		}
	}()
	return run()
}
