package backup

import (
	"context"
	"encoding/json"
	"fmt"
	"reflect"

	"example.com/postern/internal/apikey"
	"example.com/postern/internal/history"
	"example.com/postern/internal/store"
)

// Options are those of an import.
type Options struct {
	Replace bool // the file wins over a record that differs
	DryRun  bool // only report
}

// A Report says what an import did with each of the file's records.
type Report struct {
	Added     []Item `json:"added"`     // the store had none
	Replaced  []Item `json:"replaced"`  // the store had another
	Left      []Item `json:"left"`      // the store has another, which stays
	Unchanged int    `json:"unchanged"` // the store has the same
	// Revoked are keys that the store has revoked or rotated since. Not even Replace brings them back.
	Revoked []Item `json:"revoked,omitempty"`
	// StillGood are keys that the file has revoked or rotated, and the store has not. Replace ends them.
	StillGood []Item `json:"still_good,omitempty"`
	// RuleVersions counts the entries that the rules' history gained. The lists leave them out.
	RuleVersions int `json:"rule_versions,omitempty"`
}

// An Item names a record, and holds none of its secrets.
type Item struct {
	Table string `json:"table"`
	Name  string `json:"name"`
}

// Import writes nothing unless the whole file opens. It removes nothing from the store.
// Should the store fail, the report has what is known to have been written.
func Import(ctx context.Context, vault *store.Vault, file []byte, options Options) (Report, error) {
	var report Report
	c, err := open(vault, file)
	if err != nil {
		return report, err
	}
	planned := make([]*[]Item, len(c.Records)) // the list for a record that is to be written
	saved, err := vault.Restore(ctx, c.Records, func(i int, stored json.RawMessage) bool {
		switch record := c.Records[i]; {
		case record.IsHistory(): // such a record never changes, so two histories simply merge
			if stored == nil && record.Table() == history.EntryTable {
				report.RuleVersions++
			}
			return len(stored) == 0 && !options.DryRun
		case stored == nil:
			planned[i] = &report.Added
		case same(record, stored):
			report.Unchanged++
		case record.Table() == apikey.Table && apikey.Revives(record.Value, stored):
			report.Revoked = append(report.Revoked, itemOf(record))
		case options.Replace:
			planned[i] = &report.Replaced
		case record.Table() == apikey.Table && apikey.Outlasts(stored, record.Value):
			report.StillGood = append(report.StillGood, itemOf(record))
		default:
			report.Left = append(report.Left, itemOf(record))
		}
		return planned[i] != nil && !options.DryRun
	})
	for i, written := range saved {
		list := planned[i]
		if list == nil || !written && err != nil {
			continue
		}
		if !written && !options.DryRun {
			list = &report.Left // it changed during the import
		}
		*list = append(*list, itemOf(c.Records[i]))
	}
	if err == nil && !options.DryRun {
		_, err = vault.AddOrigins(context.WithoutCancel(ctx), c.Origins)
	}
	if err != nil && !options.DryRun {
		err = fmt.Errorf("%w; the import may be unfinished, and is safe to run again", err)
	}
	return report, err
}

// same takes two enrolments of one authenticator as the same. The store's has the marks of
// the codes that have been used since the export, and those must not work again.
func same(record store.Record, stored json.RawMessage) bool {
	if record.Table() == "enrolment" {
		type authenticator struct {
			Name   string `json:"name"`
			Secret string `json:"secret"`
		}
		return equalAs[authenticator](record.Value, stored)
	}
	return equalAs[any](record.Value, stored)
}

func equalAs[T any](a, b json.RawMessage) bool {
	var x, y T
	return json.Unmarshal(a, &x) == nil && json.Unmarshal(b, &y) == nil && reflect.DeepEqual(x, y)
}

// itemOf falls back on the key for a record that has no member "name".
func itemOf(record store.Record) Item {
	var named struct {
		Name string `json:"name"`
	}
	if json.Unmarshal(record.Value, &named) != nil || named.Name == "" {
		named.Name = record.Key[len(record.Table())+1:]
	}
	return Item{record.Table(), named.Name}
}
