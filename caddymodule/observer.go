package caddymodule

import (
	"net/http"
	"sync/atomic"
	"time"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"example.com/postern/internal/audit"
	"example.com/postern/internal/policy"
)

// An observer tells the logs and the metrics of what the gateway does.
type observer struct {
	logger, audit *zap.Logger
	auditing      bool
	failures      auditFailures
	lastEvent     atomic.Int64 // the second of the last line that was not a decision
}

func newObserver(logger *zap.Logger) *observer {
	o := &observer{logger: logger, failures: auditFailures{logger: logger}}
	o.audit = logger.Named("audit").WithOptions(zap.ErrorOutput(&o.failures))
	// Caddy's default log takes whatever no other log includes, and a line for every request
	// would drown it. So the audit log is on when the configuration singles it out.
	byDefault := caddy.Log()
	o.auditing = takes(o.audit) && (!takes(byDefault.Named("postern.audit")) || !takes(byDefault.Named("postern")))
	return o
}

func takes(logger *zap.Logger) bool { return logger.Check(zapcore.InfoLevel, "") != nil }

func (o *observer) observe(entry *audit.Entry) {
	count(entry)
	if o.auditing {
		o.audit.Info(string(entry.Event), zap.Inline(entry))
		if entry.Event != audit.Decision {
			o.lastEvent.Store(time.Now().Unix())
		}
	}
	if entry.Event != audit.Decision || entry.Verdict == audit.Allowed {
		return
	}
	brief := *entry
	brief.Event, brief.Description = "", policy.Description{}
	for _, fields := range entry.Reply.Panes {
		if len(fields.WouldHide) > 0 {
			brief.Reply.Panes = append(brief.Reply.Panes, policy.Fields{Source: fields.Source, WouldHide: fields.WouldHide})
		}
	}
	switch {
	case entry.Verdict != audit.Refused:
		o.logger.Warn("report_only: the rules would have changed this request or its reply", zap.Inline(&brief))
	case entry.Reason.Status() >= http.StatusInternalServerError:
		o.logger.Error("request failed", zap.Inline(&brief))
	default:
		o.logger.Info("request refused", zap.Inline(&brief))
	}
}

// observePassthrough also logs the logins that the backend refuses. Elsewhere the gateway refuses
// the request then, which is logged as such.
func (o *observer) observePassthrough(entry *audit.Entry) {
	o.observe(entry)
	if entry.Event == audit.SignIn {
		o.logger.Info("login refused by the backend", zap.Inline(entry))
	}
}
