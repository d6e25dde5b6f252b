package admin

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"example.com/postern/internal/apikey"
	"example.com/postern/internal/audit"
)

// KeysPath is the path of the API keys:
//
//	GET  /postern/keys  → []apikey.Listing
//	POST /postern/keys  ← KeyRequest, → KeyAnswer
const KeysPath = "/postern/keys"

// What a [KeyRequest] has if it says nothing else.
const (
	DefaultExpiry = "90d"
	DefaultGrace  = "24h"
)

// A KeyRequest changes one key.
type KeyRequest struct {
	Action KeyAction `json:"action"`
	Name   string    `json:"name"`
	By     string    `json:"by,omitempty"` // as in a [UserRequest]

	// For CreateKey.
	Scope  string   `json:"scope,omitempty"`
	Groups []string `json:"groups,omitempty"`
	From   []string `json:"from,omitempty"`
	Site   string   `json:"site,omitempty"`
	// For CreateKey and SetKey.
	BackendUser     string `json:"backend_user,omitempty"`
	BackendPassword string `json:"backend_password,omitempty"`
	// For CreateKey and RotateKey: a period such as 90d, or a date.
	Expires string `json:"expires,omitempty"`
	// For RotateKey: how long the old key stays good.
	Grace string `json:"grace,omitempty"`
}

// A KeyAction is what a [KeyRequest] does.
type KeyAction string

// The actions. CreateKey answers 409 for a name that is taken.
const (
	CreateKey KeyAction = "create"
	RotateKey KeyAction = "rotate"
	SetKey    KeyAction = "set"
	RevokeKey KeyAction = "revoke"
)

// A KeyAnswer says what a [KeyRequest] has done.
type KeyAnswer struct {
	apikey.Listing
	Text     string   `json:"key,omitempty"` // the new key, which is never shown again
	Warnings []string `json:"warnings,omitempty"`
}

// KeySites is what the keys need to know of the running configuration.
type KeySites interface {
	// SiteForKey returns the site for a new key, given the one that was asked for, if any.
	SiteForKey(asked string) (string, error)
	// KeyWarnings says why the sites would refuse a key, or what it does.
	KeyWarnings(context.Context, *apikey.Key) []string
}

// A KeysAPI serves [KeysPath].
type KeysAPI struct {
	Keys        *apikey.Keys
	Sites       KeySites
	EndSessions func(ctx context.Context, users []string) error
	// Audit is told of each change.
	Audit func(*audit.Entry)
}

func (a KeysAPI) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var request KeyRequest
	switch {
	case r.Method == http.MethodGet:
		keys, err := a.Keys.List(r.Context())
		answerKeys(w, keys, err)
	case r.Method != http.MethodPost:
		send(w, http.StatusMethodNotAllowed, failure{"no such route"})
	case json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRequest)).Decode(&request) != nil:
		send(w, http.StatusBadRequest, failure{"the body is not the JSON of a key request"})
	default:
		done, err := a.ChangeKey(r.Context(), request)
		answerKeys(w, done, err)
	}
}

func answerKeys[T []apikey.Listing | KeyAnswer](w http.ResponseWriter, result T, err error) {
	if err == nil {
		w.Header().Set("Cache-Control", "no-store")
	}
	answer(w, result, err)
}

// ChangeKey carries out a request, and tells the audit log.
func (a KeysAPI) ChangeKey(ctx context.Context, request KeyRequest) (done KeyAnswer, err error) {
	// A change that has begun must reach the other nodes, even if the caller leaves.
	ctx = audit.WithBy(context.WithoutCancel(ctx), request.By)
	request.Name = strings.TrimPrefix(request.Name, apikey.UserPrefix)
	var event audit.Event
	switch request.Action {
	case CreateKey:
		event = audit.KeyCreate
		done.Text, done.Listing, err = a.create(ctx, request)
	case RotateKey:
		event = audit.KeyRotate
		done.Text, done.Listing, err = a.rotate(ctx, request)
	case SetKey:
		event = audit.KeySet
		done.Listing, err = a.Keys.SetBackendAccount(ctx, request.Name, request.BackendUser, request.BackendPassword)
	case RevokeKey:
		event = audit.KeyRevoke
		done.Listing, err = a.Keys.Revoke(ctx, request.Name)
	default:
		return done, errors.New("the action is none of create, rotate, set and revoke")
	}
	user := apikey.UserPrefix + cmp.Or(done.Name, request.Name)
	host, _, _ := apikey.SplitSite(done.Site) // the log knows a site by its host name
	API{Audit: a.Audit}.record(audit.Entry{
		Event: event, User: user, By: request.By, Scope: done.Scope, Groups: done.Groups, Site: host, Detail: describeKey(&done.Listing),
	}, err)
	if err != nil {
		return KeyAnswer{}, err
	}
	if request.Action != RevokeKey {
		done.Warnings = a.Sites.KeyWarnings(ctx, &done.Key)
	}
	if request.Action == CreateKey {
		done.Warnings = append(done.Warnings, wholeNetworks(request.From)...)
	}
	if request.Action == RevokeKey || request.Action == RotateKey && done.OldUntil.IsZero() {
		if err := a.EndSessions(ctx, []string{user}); err != nil {
			done.Warnings = append(done.Warnings, "the key's sessions are refused, but may stay open at the backend until they expire: "+err.Error())
		}
	}
	return done, nil
}

// Key returns the key that a request to create one describes.
func (r *KeyRequest) Key() (key apikey.Key, err error) {
	key = apikey.Key{Name: r.Name, Scope: r.Scope, Groups: r.Groups, Site: r.Site, BackendUser: r.BackendUser}
	for _, text := range r.From {
		network, err := apikey.ParseNetwork(text)
		if err != nil {
			return key, err
		}
		key.From = append(key.From, network)
	}
	if key.Expires, err = apikey.ParseExpiry(cmp.Or(r.Expires, DefaultExpiry), time.Now()); err != nil {
		return key, err
	}
	return key, key.Check()
}

// Times returns what a request to rotate a key says of the new key's expiry, if anything, and of the old key.
func (r *KeyRequest) Times() (expires time.Time, grace time.Duration, err error) {
	if grace, err = apikey.ParsePeriod(cmp.Or(r.Grace, DefaultGrace)); err == nil && r.Expires != "" {
		expires, err = apikey.ParseExpiry(r.Expires, time.Now())
	}
	return expires, grace, err
}

func (a KeysAPI) create(ctx context.Context, request KeyRequest) (string, apikey.Listing, error) {
	key, err := request.Key()
	if err == nil {
		key.Site, err = a.Sites.SiteForKey(key.Site)
	}
	if err != nil {
		return "", apikey.Listing{}, err
	}
	return a.Keys.Create(ctx, key, request.BackendPassword)
}

func (a KeysAPI) rotate(ctx context.Context, request KeyRequest) (string, apikey.Listing, error) {
	expires, grace, err := request.Times()
	if err != nil {
		return "", apikey.Listing{}, err
	}
	return a.Keys.Rotate(ctx, request.Name, expires, grace)
}

// wholeNetworks warns of what looks like one address, and lets a network in.
func wholeNetworks(from []string) (warnings []string) {
	for _, text := range from {
		if network, err := netip.ParsePrefix(text); err == nil && network != network.Masked() {
			warnings = append(warnings, fmt.Sprintf("%s stands for the whole network %s; for one address, write %s", text, network.Masked(), network.Addr()))
		}
	}
	return warnings
}

// describeKey tells an auditor all that a key has been given.
func describeKey(key *apikey.Listing) string {
	if !key.Revoked.IsZero() {
		return ""
	}
	const layout = time.DateTime + " UTC"
	text := fmt.Sprintf("The key has the scope %q", key.Scope)
	if len(key.Groups) > 0 {
		text += fmt.Sprintf(" and the groups %q", key.Groups)
	}
	text += ". It expires at " + key.Expires.UTC().Format(layout) + "."
	if !key.OldUntil.IsZero() {
		text += " The old key is good until " + key.OldUntil.UTC().Format(layout) + "."
	}
	if key.Site != "" {
		text += " Its site is " + key.Site + "."
	}
	if len(key.From) > 0 {
		text += fmt.Sprintf(" It is good from %v.", key.From)
	}
	if key.BackendUser != "" {
		text += fmt.Sprintf(" At the backend it is %q.", key.BackendUser)
	}
	return text
}
