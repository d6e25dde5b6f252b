package admin

import (
	"encoding/json"
	"errors"
	"net/http"

	"example.com/postern/authn"
	"example.com/postern/internal/apikey"
	"example.com/postern/internal/store"
)

type failure struct {
	Error string `json:"error"`
}

// answer sends the result, or the error with the status that fits it.
func answer[T any](w http.ResponseWriter, result T, err error) {
	switch {
	case err == nil:
		send(w, http.StatusOK, result)
	case errors.Is(err, store.ErrUnavailable) || errors.Is(err, store.ErrWrongSecret):
		send(w, http.StatusServiceUnavailable, failure{err.Error()})
	case errors.Is(err, authn.ErrExists) || errors.Is(err, apikey.ErrExists):
		send(w, http.StatusConflict, failure{err.Error()})
	default:
		send(w, http.StatusBadRequest, failure{err.Error()})
	}
}

func send[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // a client that has left needs no answer
}
