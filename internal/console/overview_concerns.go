package console

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"example.com/postern/internal/apikey"
	"example.com/postern/internal/review"
	"example.com/postern/internal/spelling"
	"example.com/postern/internal/terminal"
	"example.com/postern/internal/traffic"
	"example.com/postern/internal/webui"
	"example.com/postern/webaccess"
)

// Health is what the gateway knows of its store and its audit log.
type Health struct {
	StoreFault    error
	StoreWarnings []string
	RecordsLost   bool // the store has lost its accounts and enrolments

	Auditing    bool      // the configuration has an audit log
	LastEvent   time.Time // when a login or a change was last written to it
	AuditFailed time.Time // when it last did not take a line
}

// A concern is something that needs an administrator's attention.
type concern struct {
	Level         concernLevel
	Title, Advice string
	Details       []concernDetail
	URL, Action   string // where to do something about it
}

// A concernLevel is a class of the style sheet.
type concernLevel string

const (
	urgent     concernLevel = "bad"
	worrying   concernLevel = "warn"
	noteworthy concernLevel = "info"
)

type concernDetail struct{ Text, URL string }

// storePatience keeps a store that hangs from holding up the page that reports it.
const storePatience = 2 * time.Second

// concerns returns the most urgent first.
func (c *Console) concerns(r *request, log *traffic.Snapshot) []concern {
	ctx, cancel := context.WithTimeout(r.Context(), storePatience)
	defer cancel()
	health := c.Health(ctx)
	var stored []concern
	if health.StoreFault == nil {
		stored, health.StoreFault = c.concernsFromStore(&request{r.WithContext(ctx), r.w, r.viewer, r.site})
	}
	all := slices.Concat(storeConcerns(health), c.siteConcerns(), c.ruleConcerns(), c.logConcerns(health, log), stored)
	levels := []concernLevel{urgent, worrying, noteworthy}
	slices.SortStableFunc(all, func(a, b concern) int { return slices.Index(levels, a.Level) - slices.Index(levels, b.Level) })
	for i := range all {
		const most = 5
		if details := all[i].Details; len(details) > most+1 {
			all[i].Details = slices.Replace(details, most, len(details), concernDetail{Text: "and " + webui.Number(len(details)-most) + " more"})
		}
	}
	return all
}

// detailsOf takes texts or errors.
func detailsOf[T any](items ...T) (details []concernDetail) {
	for _, item := range items {
		details = append(details, concernDetail{Text: terminal.Safe(fmt.Sprint(item))})
	}
	return details
}

func storeConcerns(health Health) (all []concern) {
	if health.StoreFault != nil {
		all = append(all, concern{
			Level: urgent, Title: "The store is not working", Details: detailsOf(health.StoreFault),
			Advice: "Logins may fail until it is back, and this page cannot tell of locks, keys or other nodes. Check that Redis is running, or that the disk has room.",
		})
	}
	if health.RecordsLost {
		all = append(all, concern{
			Level: urgent, Title: "The store has lost its accounts and enrolments",
			Advice: "A password alone can enrol again. Run “postern store import” with the latest export. If there is none, or nothing was lost, " +
				"the gateway's log names the file to delete, so that it goes on without them.",
		})
	}
	if len(health.StoreWarnings) > 0 {
		all = append(all, concern{
			Level: worrying, Title: "The store may lose records", Details: detailsOf(health.StoreWarnings...),
			Advice: "A lost enrolment lets a password alone enrol again.",
		})
	}
	return all
}

func (c *Console) siteConcerns() []concern {
	if len(c.SiteWarnings) == 0 {
		return nil
	}
	return []concern{{
		Level: worrying, Title: "The site's configuration has " + webui.Count(len(c.SiteWarnings), "warning"), Details: detailsOf(asSentences(c.SiteWarnings)...),
		Advice: "Mend the Caddyfile, and reload Postern.",
	}}
}

// faultsOnDisk returns what keeps the rule files from coming into force. Without a fault, a file
// that is not in force has just been saved, and is about to be.
func (c *Console) faultsOnDisk() webaccess.Faults {
	if c.Rules == nil || c.Rules.InForce() {
		return nil
	}
	_, err := review.Open(c.Site.Rules, c.SharingRules...)
	faults, _ := errors.AsType[webaccess.Faults](err)
	return faults
}

func (c *Console) ruleConcerns() (all []concern) {
	if c.Rules == nil {
		return []concern{{
			Level: worrying, Title: "This site has no rules",
			Advice: "Whoever signs in reaches every container and field. Name a file with “rules” in the site's postern block, and reload Postern.",
		}}
	}
	if faults := c.faultsOnDisk(); len(faults) > 0 {
		notInForce := concern{
			Level: urgent, Title: "The rules on disk are not in force", URL: ruleURL(faults[0].File, faults[0].Line), Action: "Mend the rules",
			Advice: "The last good version still applies, and Postern would not start with this one.",
		}
		for _, fault := range faults {
			notInForce.Details = append(notInForce.Details, concernDetail{terminal.Safe(fault.String()), ruleURL(fault.File, fault.Line)})
		}
		all = append(all, notInForce)
	}
	if c.Rules.Layout().IsFolder && c.Rules.Rules("") == nil {
		all = append(all, concern{
			Level: worrying, Title: "There is no common rule file", URL: ruleURL(c.Rules.Layout().Places()[0].Path, 0), Action: "Open the common file",
			Advice: "At a shortname without a file of its own, whoever signs in reaches every container and field.",
		})
	}
	if c.Site.ReportOnly {
		all = append(all, concern{
			Level: worrying, Title: "The rules only report",
			Advice: "With “report_only”, they refuse and hide nothing, except for a key's scope. Take that line out of the site's postern block when they would refuse only what they should.",
		})
	}
	return all
}

// lacksEvent reports whether a log surely does not have an event that was written at a time.
func lacksEvent(log *traffic.Snapshot, written time.Time) bool {
	const clockSlack = 2 * time.Second
	readSince := log.ReadAt.Sub(written) > time.Second
	hasTimes := log.Len() == 0 || !log.Newest.IsZero()
	return readSince && hasTimes && written.Sub(log.Newest) > clockSlack
}

func (c *Console) logConcerns(health Health, log *traffic.Snapshot) (all []concern) {
	const lately = 5 * time.Minute
	switch {
	case !health.Auditing:
		all = append(all, concern{
			Level: worrying, Title: "No audit log is being written",
			Advice: "Nothing records who got what. Add a log with “include postern.audit” and an output file to the Caddyfile's global options.",
		})
	case time.Since(health.AuditFailed) < lately:
		all = append(all, concern{
			Level: urgent, Title: "The audit log cannot be written",
			Advice: "Requests are served without it. Check its disk; the gateway's log has the cause.",
		})
	case log != nil && len(log.Faults) == 0 && lacksEvent(log, health.LastEvent):
		all = append(all, concern{
			Level: worrying, Title: "The console is reading a log that is not being written", Details: detailsOf(c.Traffic.Path()),
			Advice: "The gateway's latest lines are not in it. Let “audit_log” name the file that the log with “include postern.audit” is written to.",
		})
	}
	switch {
	case log == nil:
	case len(log.Faults) > 0:
		title := "The audit log cannot be read"
		if errors.Is(log.Faults[0], fs.ErrNotExist) {
			title = "The audit log is missing"
		}
		all = append(all, concern{
			Level: urgent, Title: title, Details: detailsOf(log.Faults...),
			Advice: "The figures, searches and impacts lack what is in it. Check “audit_log” in postern_console, and that Postern's account may read the files.",
		})
	case log.Damaged > 0:
		all = append(all, concern{
			Level: noteworthy, Title: webui.Count(log.Damaged, "line") + " of the audit log could not be read",
			Advice: "A full disk or a crash can cut a line short. “postern audit” says where they are.",
		})
	}
	return all
}

func (c *Console) concernsFromStore(r *request) (all []concern, err error) {
	nodes, err := c.rulesTrouble(r.Context())
	if err != nil {
		return nil, err
	}
	if names := nodes.NodesThatDiffer; len(names) > 0 {
		all = append(all, concern{
			Level: urgent, Title: "Other nodes have another version of the rules", Details: detailsOf(names...), URL: "/rules", Action: "See the versions",
			Advice: "What a user may do depends on which node answers. Give all nodes the same file.",
		})
	}
	if names := nodes.NodesNotInForce; len(names) > 0 {
		all = append(all, concern{
			Level: urgent, Title: "Other nodes have rules on disk that are not in force", Details: detailsOf(names...),
			Advice: "Each one's log has the fault.",
		})
	}
	if c.Site.Passthrough {
		return all, nil
	}
	locks, err := c.lockConcerns(r.Context())
	if err != nil {
		return all, err
	}
	keys, err := c.keyConcerns(r)
	return slices.Concat(all, keys, locks), err
}

func (c *Console) lockConcerns(ctx context.Context) ([]concern, error) {
	locks, err := c.People.Accounts.Locks(ctx)
	if len(locks) == 0 {
		return nil, err
	}
	locked := concern{Level: worrying, Title: webui.Count(len(locks), "lock") + " after too many wrong guesses", URL: "/people/locks", Action: "See the locks"}
	for _, lock := range locks {
		name := lock.Account + lock.Address // it has one of them
		if name == "" {
			name = "an account"
		}
		locked.Details = append(locked.Details, concernDetail{Text: fmt.Sprintf("%s, until %s", terminal.Safe(name), spelling.Minute(lock.Until))})
	}
	return []concern{locked}, nil
}

// keyConcerns also has the keys that have expired in the last week, since a client may still be sending one.
func (c *Console) keyConcerns(r *request) ([]concern, error) {
	keys, err := c.keysOfSite(r)
	slices.SortFunc(keys, func(a, b listedKey) int { return a.Expires.Compare(b.Expires) })
	expired := concern{Level: worrying, Advice: "A client that still sends such a key is refused.", URL: "/people/keys", Action: "See the keys"}
	expiring := concern{Level: worrying, Advice: "Rotate a key, and hand the new one to its client before the old one ends.", URL: "/people/keys", Action: "See the keys"}
	useless := concern{Level: worrying, Advice: "Mend the rules or the site's lists, or revoke a key that is no longer needed.", URL: "/people/keys", Action: "See the keys"}
	for _, key := range keys {
		switch {
		case key.Status != apikey.Active || key.Disabled:
		case key.NoScope:
			useless.Details = append(useless.Details, concernDetail{key.Name + ": the rules have no [scope " + terminal.Safe(key.Scope) + "]", userURL(key.User())})
		case key.NotAdmitted:
			useless.Details = append(useless.Details, concernDetail{key.Name + ": the site does not admit it", userURL(key.User())})
		}
		detail := concernDetail{key.Name + ", at " + spelling.Minute(key.Expires), userURL(key.User())}
		if key.Status == apikey.Expired && time.Since(key.Expires) < 7*day {
			expired.Details = append(expired.Details, detail)
		} else if key.Status == apikey.Active && key.EndsSoon {
			expiring.Details = append(expiring.Details, detail)
		}
	}
	expired.Title, expiring.Title = webui.Count(len(expired.Details), "key")+" expired in the last week", webui.Count(len(expiring.Details), "key")+" about to expire"
	useless.Title = webui.Count(len(useless.Details), "key") + " can do nothing"
	return slices.DeleteFunc([]concern{useless, expired, expiring}, func(each concern) bool { return each.Details == nil }), err
}
