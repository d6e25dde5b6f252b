package ledgersmb

import (
	"errors"
	"regexp"
	"slices"

	"example.com/postern/internal/policy"
	"example.com/postern/internal/redact"
	"example.com/postern/internal/refusal"
)

// errorMembers are the members of LedgerSMB's errors. Any other could be from any record.
var errorMembers = []string{"error", "errors", "msg", "details", "val", "message", "context", "instance_path", "schema_path"}

// errorBody returns the step for an error in JSON.
func (r *reply) errorBody() redact.Step {
	if r.route.replacesRecord() {
		return r.putError("")
	}
	return redact.Into(redact.Members(r.errorMember))
}

func (r *reply) errorMember(name []byte) redact.Step {
	if slices.Contains(errorMembers, string(name)) {
		return redact.Into(redact.Members(r.errorMember))
	}
	return r.keepUnlessGuarded(errUnknownPart)
}

var (
	// fixedMessage matches, as JSON, those of the server's messages that quote no value. Others do,
	// such as "0.07 is greater than 0.05".
	fixedMessage = regexp.MustCompile(`^(null|"(LedgerSMB API errors|(request|response) body error|body is required|` +
		`unspecified response with status code \d{3}|header param \\"[\w-]+\\" is required|` +
		`instance does not have required property \\"[\w-]+\\"|type mismatch \(expecting: [a-z]+, found: [a-z]+\)|)")$`)
	pointer = regexp.MustCompile(`^"/[\w/$.()#~-]*"$`)

	errMayQuote     = refusal.Because(refusal.Unfilterable, "The server's message may quote a hidden field that the gateway has put back.")
	withheldMessage = redact.Quote("The gateway has withheld this message, which may quote a hidden field.")
)

// putError returns the step for a member of the error that a PUT has got. The server has seen
// hidden values in that request, so only what is known to quote none stays.
func (r *reply) putError(name string) redact.Step {
	return redact.Edit(func(value []byte) ([]byte, error) {
		switch {
		case redact.IsArray(value):
			return redact.ApplyJSON(value, redact.Into(redact.Each(r.putError(name))))
		case redact.IsObject(value):
			return redact.ApplyJSON(value, redact.Into(redact.Members(func(member []byte) redact.Step {
				if slices.Contains(errorMembers, string(member)) {
					return r.putError(string(member))
				}
				return r.keepUnlessGuarded(errUnknownPart)
			})))
		case fixedMessage.Match(value), name == "error" && string(value) == "1",
			(name == "instance_path" || name == "schema_path") && pointer.Match(value),
			r.isUnguarded(policy.Content, errMayQuote):
			return value, nil
		}
		return withheldMessage, nil
	})
}

const longestFixedError = 64

// fixedError lets through the texts that LedgerSMB sends whatever the data.
func fixedError(body []byte) ([]byte, error) {
	if !slices.Contains([]string{"Not found", "Internal Server Error", "Credentials invalid or session expired"}, string(body)) {
		return nil, errors.New("it is not JSON")
	}
	return body, nil
}
