package store

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"hash"
)

// digester is pooled, because keying an HMAC costs more than using it.
type digester struct {
	mac     hash.Hash
	scratch []byte
}

func newDigester(key []byte) *digester {
	return &digester{mac: hmac.New(sha256.New, key)}
}

// Digest returns a keyed hash of the parts, in base64url. Other parts, or the
// same bytes divided otherwise, give another digest. So does another current
// secret: a record that must outlast a rotation cannot have a digest as its key.
func (v *Vault) Digest(parts ...string) string {
	d := v.digesters.Get().(*digester)
	defer v.digesters.Put(d)

	input := d.scratch[:0]
	for _, part := range parts {
		input = binary.AppendUvarint(input, uint64(len(part)))
		input = append(input, part...)
	}
	d.mac.Reset()
	d.mac.Write(input)
	clear(input) // it may hold a password
	d.scratch = d.mac.Sum(input[:0])

	var text [64]byte
	return string(base64.RawURLEncoding.AppendEncode(text[:0], d.scratch))
}
