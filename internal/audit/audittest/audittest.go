// Package audittest writes audit logs for tests, as Caddy does.
package audittest

import (
	"bytes"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"example.com/postern/internal/audit"
)

// Log returns a line for each entry.
func Log(entries ...audit.Entry) string {
	var log bytes.Buffer
	encoder := zapcore.NewJSONEncoder(zap.NewProductionEncoderConfig())
	logger := zap.New(zapcore.NewCore(encoder, zapcore.AddSync(&log), zapcore.InfoLevel)).Named("postern.audit")
	for _, entry := range entries {
		logger.Info(string(entry.Event), zap.Inline(&entry))
	}
	return log.String()
}
