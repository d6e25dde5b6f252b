package caddymodule

import (
	"example.com/postern/internal/dialect"
	"example.com/postern/internal/dialect/restfulobjects"
)

func init() {
	dialects["restfulobjects"] = func(h *Handler) dialect.Dialect { return restfulobjects.New(h.basePath("")) }
}
