package gateway

import (
	"example.com/postern/authn"
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/limit"
	"example.com/postern/internal/refusal"
)

// holdToLimits counts the request against its caller, who is known by now. So a wrong password
// spends nobody's allowance, and a session that was to end has ended.
func (x *exchange) holdToLimits() error {
	if x.Limiter == nil || x.target.Access == dialect.Public {
		return nil
	}
	records := dialect.RecordsOf(x.call)
	sentToken := x.who.Scheme == authn.Reconnect || x.who.Scheme == authn.Cookie
	request := limit.Request{
		Caller:       limit.Caller{Address: x.address, Groups: x.who.Groups},
		ReadsRecords: !records.None && records.Own == 0,
		// A password can log out with every request, and would then always have the margin.
		LogsOut: x.who.LogsOut && (sentToken || records.None),
	}
	request.Account, request.SignedIn = x.caller.Account()
	if request.Account != "" {
		request.Name = x.who.Name
	}
	var err error
	if x.pass, err = x.Limiter().Begin(&request); err != nil {
		x.caller.Withdraw()
		return err
	}
	if records.None || !x.pass.CountsRecords() {
		return nil
	}
	x.reply.meter = &meter{pass: x.pass, records: records}
	return records.Uncountable
}

// refuseUncountedWebSocket keeps a WebSocket from being a way round a limit on records.
func (x *exchange) refuseUncountedWebSocket() error {
	if x.reply.meter != nil && x.outsideAPI && (connectsWebSocket(x.r) || upgradesToWebSocket(x.r)) {
		return refusal.Because(refusal.Unfilterable, "Your records are limited, and what a WebSocket delivers cannot be counted.")
	}
	return nil
}
