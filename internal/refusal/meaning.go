package refusal

import (
	"maps"
	"slices"
)

// Meaning tells an administrator what the reason means, in a sentence. It is "" for an unknown one.
func (r Reason) Meaning() string { return meanings[r] }

// Reasons returns all of them, sorted.
func Reasons() []Reason { return slices.Sorted(maps.Keys(meanings)) }

var meanings = map[Reason]string{
	PlainHTTP:      "The request came without HTTPS.",
	TooEarly:       "The request came before its TLS connection was confirmed.",
	UnknownPath:    "The path is no part of the API.",
	MalformedPath:  "The path could not be read, or could be read in two ways.",
	MalformedQuery: "The query could not be read, or could be read in two ways.",
	MalformedBody:  "The body could not be read, or could be read in two ways.",
	BodyTooLarge:   "The body was over the size limit.",
	URLTooLong:     "The address was over the size limit.",
	CrossSite:      "A form or a script of another page was sent to the account page.",

	NoCredentials:        "The request came without credentials.",
	MalformedCredentials: "The credentials could not be read.",
	UnsupportedScheme:    "The site does not take this way of signing in.",
	WrongCredentials:     "The password was wrong, or the key was wrong, expired or revoked.",
	SessionEnded:         "The session had ended, or its token was unknown.",
	AmbiguousName:        "The name could be mistaken for that of a group's member.",
	PasswordExpired:      "The password had expired, and must be changed.",
	PasswordRejected:     "The new password was not accepted.",
	PasswordReset:        "The server had reset the password.",
	OTPRequired:          "The one-time code was missing.",
	OTPEnroll:            "The user had not yet set up a second factor.",
	OTPWrong:             "The one-time code was wrong.",
	OTPResetSent:         "The user asked for the mail for a lost device, and it was sent.",
	OTPResetFailed:       "The reset of a second factor did not work.",
	OTPLinkDead:          "The link to enrol with had been used, or had expired.",
	UnknownInstallation:  "The backend has no such shortname.",
	LockedOut:            "The account or the address was locked after too many wrong guesses.",
	NotAdmitted:          "The credentials were good, but the user or the key may not sign in.",

	ContainerClosed: "The rules close the container to this caller.",
	FieldHidden:     "The request used a field that the rules hide or mask.",
	FieldReadOnly:   "The request wrote a field that the rules make read-only or mask.",
	ServiceClosed:   "The rules close the service to this caller.",
	WriteRefused:    "The rules do not let this caller write to the container.",
	ActionRefused:   "The rules do not let this caller run the action.",
	RuleTimeout:     "A Java pattern in the rules ran out of time.",
	Unfilterable:    "The gateway could not apply the rules to the request or its reply.",

	RateLimited: "The caller had reached a limit.",

	UnreadableReply:     "The backend sent a reply that cannot be filtered.",
	NoSpecification:     "The backend did not give the specification that the gateway needed.",
	BackendUnavailable:  "The backend did not answer, or refused the gateway's account.",
	BackendSessionLost:  "The backend had lost its session, so the request was not carried out.",
	OutcomeUnknown:      "A write was sent, and no whole answer came.",
	StoreUnavailable:    "The store did not answer.",
	ProviderUnavailable: "The identity provider did not answer.",
	Busy:                "The gateway was too busy.",
	ClientLeft:          "The client hung up.",
	InternalError:       "Something went wrong in the gateway.",
}
