package caddymodule

import (
	"strings"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
)

// auditFailures is where zap reports each line that the audit log did not take.
type auditFailures struct {
	logger *zap.Logger
	last   atomic.Int64 // the second of the last failure
}

func (f *auditFailures) Write(report []byte) (int, error) {
	auditErrors.Inc()
	if now := time.Now().Unix(); f.last.Swap(now)/60 != now/60 { // once a minute
		f.logger.Error("the audit log cannot be written, and requests are served without it; check its disk",
			zap.String("error", strings.TrimSpace(string(report))))
	}
	return len(report), nil
}

func (*auditFailures) Sync() error { return nil }
