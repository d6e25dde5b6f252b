package refusal

import "net/http"

// A Reason is the stable code in the Postern-Reason header, the audit log and the metrics.
// Clients and dashboards rely on these words: add to them, never change one.
type Reason string

// The request cannot be judged.
const (
	PlainHTTP      Reason = "plain_http"
	TooEarly       Reason = "too_early"
	UnknownPath    Reason = "unknown_path"
	MalformedPath  Reason = "malformed_path"
	MalformedQuery Reason = "malformed_query"
	MalformedBody  Reason = "malformed_body"
	BodyTooLarge   Reason = "body_too_large"
	URLTooLong     Reason = "url_too_long"
	CrossSite      Reason = "cross_site"
)

// The caller is not signed in.
const (
	NoCredentials        Reason = "no_credentials"
	MalformedCredentials Reason = "malformed_credentials"
	UnsupportedScheme    Reason = "unsupported_scheme"
	WrongCredentials     Reason = "wrong_credentials"
	SessionEnded         Reason = "session_ended"
	AmbiguousName        Reason = "ambiguous_name"
	PasswordExpired      Reason = "password_expired"
	PasswordRejected     Reason = "password_rejected"
	PasswordReset        Reason = "password_reset"
	OTPRequired          Reason = "otp_required"
	OTPEnroll            Reason = "otp_enroll"
	OTPWrong             Reason = "otp_wrong"
	OTPResetSent         Reason = "otp_reset_sent"
	OTPResetFailed       Reason = "otp_reset_failed"
	OTPLinkDead          Reason = "otp_link_dead"
	UnknownInstallation  Reason = "unknown_installation"
	LockedOut            Reason = "locked_out"
	NotAdmitted          Reason = "not_admitted"
)

// A rule refuses.
const (
	ContainerClosed Reason = "container_closed"
	FieldHidden     Reason = "field_hidden"
	FieldReadOnly   Reason = "field_readonly"
	ServiceClosed   Reason = "service_closed"
	WriteRefused    Reason = "write_refused"
	ActionRefused   Reason = "action_refused"
	RuleTimeout     Reason = "rule_timeout"
	Unfilterable    Reason = "unfilterable_request"
)

// RateLimited says that the caller has reached a limit.
const RateLimited Reason = "rate_limited"

// Something failed on the way.
const (
	UnreadableReply     Reason = "unreadable_reply"
	NoSpecification     Reason = "no_specification"
	BackendUnavailable  Reason = "backend_unavailable"
	BackendSessionLost  Reason = "backend_session_lost"
	OutcomeUnknown      Reason = "outcome_unknown"
	StoreUnavailable    Reason = "store_unavailable"
	ProviderUnavailable Reason = "provider_unavailable"
	Busy                Reason = "busy"
	ClientLeft          Reason = "client_left"
	InternalError       Reason = "internal_error"
)

// Status returns the HTTP status that goes with the reason. No failure of ours is a 401:
// clients throw their tokens away on that.
func (r Reason) Status() int {
	switch r {
	case MalformedPath, MalformedQuery, MalformedBody, MalformedCredentials, PasswordRejected:
		return http.StatusBadRequest
	case NoCredentials, UnsupportedScheme, WrongCredentials, SessionEnded, AmbiguousName, PasswordExpired, PasswordReset,
		OTPRequired, OTPEnroll, OTPWrong, OTPResetSent, OTPResetFailed:
		return http.StatusUnauthorized
	case PlainHTTP, CrossSite, NotAdmitted, UnknownPath, ContainerClosed, FieldHidden, FieldReadOnly, ServiceClosed, WriteRefused, ActionRefused, RuleTimeout, Unfilterable:
		return http.StatusForbidden
	case OTPLinkDead, UnknownInstallation:
		return http.StatusNotFound
	case BodyTooLarge:
		return http.StatusRequestEntityTooLarge
	case URLTooLong:
		return http.StatusRequestURITooLong
	case TooEarly:
		return http.StatusTooEarly
	case LockedOut, RateLimited:
		return http.StatusTooManyRequests
	case UnreadableReply, NoSpecification:
		return http.StatusBadGateway
	case OutcomeUnknown:
		return http.StatusGatewayTimeout
	case ClientLeft:
		return 499 // as nginx and Caddy log it; nobody receives it
	default:
		return http.StatusServiceUnavailable
	}
}
