package caddymodule

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/caddyserver/caddy/v2"

	"example.com/postern/internal/console"
	"example.com/postern/internal/traffic"
)

// auditLogs keeps what a console has read of its audit log through a reload.
var auditLogs = caddy.NewUsagePool()

type auditLogKey struct{ path, site string }

type pooledLog struct {
	mu   sync.Mutex
	site traffic.Site
	log  *traffic.Log // nil until a console is used
}

func (p *pooledLog) Destruct() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.log != nil {
		p.log.Close()
	}
	return nil
}

// holdAuditLog must come in Provision, before the last configuration lets the log go.
func (c *Console) holdAuditLog() {
	if c.auditLog != "" {
		pooled, _ := auditLogs.LoadOrStore(auditLogKey{c.auditLog, c.Site}, new(pooledLog))
		c.pooledLog = pooled.(*pooledLog)
	}
}

// Cleanup implements [caddy.CleanerUpper].
func (c *Console) Cleanup() (err error) {
	if c.pooledLog != nil {
		_, err = auditLogs.Delete(auditLogKey{c.auditLog, c.Site})
	}
	return err
}

// traffic returns nil without audit_log. If a reload has changed the site's hosts, the log is read anew.
func (c *Console) traffic(own placedStep) *traffic.Log {
	p := c.pooledLog
	if p == nil {
		return nil
	}
	site := traffic.Site{Hosts: own.hosts()}
	for _, h := range c.app.handlers {
		for _, route := range h.routes {
			if h.server == own.server {
				site.Others = append(site.Others, placedStep{route.step, h.server}.hosts()...)
			}
		}
	}
	site.Others = slices.DeleteFunc(site.Others, func(host string) bool { return slices.Contains(site.Hosts, host) })
	slices.Sort(site.Others)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.log == nil || !reflect.DeepEqual(p.site, site) {
		if p.log != nil {
			p.log.Close()
		}
		p.site, p.log = site, traffic.New(c.auditLog, site)
	}
	return p.log
}

// auditFile returns the file of the log that includes postern.audit, or "". Caddy has no way to ask.
func (a *App) auditFile() string {
	at := func(value reflect.Value, fields ...string) reflect.Value {
		for _, field := range fields {
			for value.Kind() == reflect.Pointer || value.Kind() == reflect.Interface {
				value = value.Elem()
			}
			if value.Kind() != reflect.Struct {
				return reflect.Value{}
			}
			value = value.FieldByName(field)
		}
		return value
	}
	logs := at(reflect.ValueOf(a.ctx), "cfg", "Logging", "Logs")
	if !a.observer.auditing || logs.Kind() != reflect.Map {
		return ""
	}
	for _, log := range logs.Seq2() {
		if file, included := at(log, "writerOpener", "Filename"), at(log, "Include"); file.Kind() == reflect.String && included.Kind() == reflect.Slice {
			for _, name := range included.Seq2() {
				if name.String() == "postern.audit" {
					return file.String()
				}
			}
		}
	}
	return ""
}

// warningsOf returns what the gateway's log has said of one of the handler's routes.
func (h *Handler) warningsOf(route *siteRoute) (warnings []string) {
	for _, check := range routeChecks {
		if check.applies(h, route) {
			warnings = append(warnings, check.warning)
		}
	}
	return warnings
}

func (a *App) health(ctx context.Context) console.Health {
	warnings, err := a.state.vault.Check(ctx)
	return console.Health{
		StoreFault: errors.Join(err, a.state.vault.CheckRoom()), StoreWarnings: warnings, RecordsLost: a.recordsLost.Load(),
		Auditing: a.observer.auditing, LastEvent: time.Unix(a.observer.lastEvent.Load(), 0), AuditFailed: time.Unix(a.observer.failures.last.Load(), 0),
	}
}
