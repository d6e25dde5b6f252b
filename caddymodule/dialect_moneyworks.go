package caddymodule

import (
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/dialect/moneyworks"
)

func init() {
	dialects["moneyworks"] = func(h *Handler) dialect.Dialect { return moneyworks.New(h.basePath(moneyworks.DefaultBasePath)) }
}
