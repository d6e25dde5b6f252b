package caddymodule

import (
	"errors"
	"net/http"
	"slices"
	"time"

	"go.uber.org/zap"

	"example.com/postern/internal/admin"
	"example.com/postern/internal/audit"
	"example.com/postern/internal/history"
	"example.com/postern/webaccess"
)

// recorder outlives a reload, so that the versions which wait for the store are not lost by one.
var recorder history.Recorder

// historyRetryEvery is how soon a store that was away gets the versions that have waited.
const historyRetryEvery = time.Second

// ruleFiles returns the files that are in force, by their sites' `rules` setting.
func (a *App) ruleFiles() map[string][]*webaccess.File {
	files := map[string][]*webaccess.File{}
	for _, h := range a.handlers {
		if h.gateway.Rules != nil {
			files[h.rulesPath()] = append(files[h.rulesPath()], h.gateway.Rules.Files()...)
		}
	}
	return files
}

// ruleFaults reads the rule files anew, so it also knows of a save that has only just been made.
func (a *App) ruleFaults() (lines []string) {
	if a == nil {
		return nil
	}
	for _, h := range a.handlers {
		_, err := h.openRules()
		faults, _ := errors.AsType[webaccess.Faults](err) // any other error has stopped the start
		for _, fault := range faults {
			if !slices.Contains(lines, fault.String()) {
				lines = append(lines, fault.String())
			}
		}
	}
	return lines
}

// openStoreForHistory is for sites that all pass logins through. They work without a store, so
// they get one only if `store` names it, and one that cannot be opened does not stop the start.
func (a *App) openStoreForHistory() {
	if a.Store == "" || len(a.ruleFiles()) == 0 {
		return
	}
	state, err := a.sharedState()
	if err == nil {
		if err = a.startStore(); err != nil {
			a.state, err = nil, errors.Join(err, state.release())
		}
	}
	if err != nil {
		a.logger.Warn("the store cannot be opened, so no history of the rules is kept", zap.Error(err))
	}
}

// history returns nil if there is no store.
func (a *App) history() *history.History {
	if a.state == nil {
		return nil
	}
	return history.New(a.state.vault)
}

// followRules watches the rule files, and records their versions, while the configuration is in force.
func (a *App) followRules() {
	if !a.awaitInForce() {
		return
	}
	var node string
	if a.state != nil && a.state.remote {
		node = a.nodeName()
	}
	recorder.Configure(node, a.ruleFiles())
	close(a.rulesNoted)
	go a.listNode()
	saved := make(chan struct{}, 1)
	for _, h := range a.handlers {
		go h.watchRules(func(file *webaccess.File) {
			recorder.Note(h.rulesPath(), file)
			select {
			case saved <- struct{}{}:
			default:
			}
		})
	}
	for {
		var retry <-chan time.Time
		if err := recorder.Flush(a.ctx, a.history(), a.announceRules); err != nil && a.state != nil {
			retry = time.After(historyRetryEvery)
		}
		select {
		case <-a.ctx.Done():
			return
		case <-saved:
		case <-retry:
		}
	}
}

// watchRules calls saved with each file that comes into force.
func (h *Handler) watchRules(saved func(*webaccess.File)) {
	logger := h.app.logger
	h.gateway.Rules.Watch(h.app.ctx, func(change webaccess.Change) {
		if change.Err != nil {
			logger.Error("the rule file cannot be used; the last good rules stay in force", zap.String("file", change.File), zap.Error(change.Err))
			return
		}
		h.gateway.RulesChanged()
		for _, file := range h.gateway.Rules.Files() {
			if file.Path == change.File {
				saved(file)
			}
		}
		h.logWarnings()
		logger.Info("new rules are in force", zap.String("file", change.File))
	})
}

func (a *App) announceRules(version history.Entry, notKept error) {
	entry := audit.Entry{Event: audit.RulesChange, Verdict: audit.Allowed, RuleFile: version.File, RulesVersion: version.Version}
	if errors.Is(notKept, history.ErrNoStore) {
		entry.Detail = "The gateway has no store, so this version is not kept, and may have been in force before."
	} else if notKept != nil {
		entry.Detail = "The store could not take this version yet, so it may have been in force before."
		a.logger.Warn("a version of the rules is in force, and will be kept in the history once the store takes it",
			zap.String("file", version.File), zap.String("version", version.Version), zap.Error(notKept))
	}
	a.observer.observe(&entry)
}

// currentHistory first writes what is waiting, so that a version which has judged a request can be shown.
func (a *App) currentHistory() *history.History {
	select {
	case <-a.rulesNoted:
		_ = recorder.Flush(a.ctx, a.history(), a.announceRules) // the caller meets the same failure, and reports it
	case <-a.ctx.Done():
	}
	return a.history()
}

func (a *App) rulesAPI() http.Handler {
	api := admin.RulesAPI{History: a.currentHistory()}
	for _, files := range a.ruleFiles() {
		api.InForce = append(api.InForce, files...)
	}
	return api
}
