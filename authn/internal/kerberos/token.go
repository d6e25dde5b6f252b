package kerberos

import (
	"bytes"
	"errors"
	"slices"

	"github.com/jcmturner/gofork/encoding/asn1"
	"github.com/jcmturner/gokrb5/v8/gssapi"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/spnego"
)

var errMalformed = errors.New("the Negotiate token is not a well-formed Kerberos request")

// IsNTLM reports whether a Negotiate token is that of a client which could not
// get a Kerberos ticket: NTLM, bare or in SPNEGO, or an offer without Kerberos.
// Challenging such a client again only makes it repeat itself.
func IsNTLM(token []byte) bool {
	_, offersKerberos := openSPNEGO(token)
	// Anywhere in the token: Windows reads wrappings that our parser does not.
	return !offersKerberos || bytes.Contains(token, []byte("NTLMSSP\x00"))
}

// openSPNEGO returns the mechanism's token within a SPNEGO token, and anything
// else as it is. Only an offer that leaves Kerberos out rules it out.
func openSPNEGO(token []byte) (inner []byte, offersKerberos bool) {
	var outer spnego.SPNEGOToken
	if len(token) > maxTokenSize || guarded(func() error { return outer.Unmarshal(token) }) != nil {
		return token, true
	}
	if outer.Resp {
		return outer.NegTokenResp.ResponseToken, true
	}
	offer := outer.NegTokenInit
	return offer.MechTokenBytes, slices.ContainsFunc(offer.MechTypes, isKerberosMechanism)
}

func isKerberosMechanism(id asn1.ObjectIdentifier) bool {
	return id.Equal(gssapi.OIDKRB5.OID()) || id.Equal(gssapi.OIDMSLegacyKRB5.OID())
}

func unwrap(token []byte) (*messages.APReq, error) {
	inner, _ := openSPNEGO(token)
	var mechanism spnego.KRB5Token
	if mechanism.Unmarshal(inner) != nil || !mechanism.IsAPReq() {
		return nil, errMalformed
	}
	return &mechanism.APReq, nil
}
