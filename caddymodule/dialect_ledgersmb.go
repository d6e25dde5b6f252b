package caddymodule

import (
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/dialect/ledgersmb"
)

func init() {
	dialects["ledgersmb"] = func(h *Handler) dialect.Dialect {
		return ledgersmb.New(ledgersmb.Config{
			BasePath: h.basePath(ledgersmb.DefaultBasePath), Company: h.Company, Passthrough: h.Users == usersPassthrough,
		})
	}
}
