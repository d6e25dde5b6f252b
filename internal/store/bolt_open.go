package store

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"example.com/postern/internal/atomicfile"
)

var errLocked = errors.New("locked by another process, most likely a Postern that is running already; " +
	"stop that one, or use `postern reload`. Two gateways can share only a Redis store")

func lockBolt(path string, readOnly bool) (*bbolt.DB, error) {
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{
		Timeout:      time.Millisecond, // one try for the lock; zero would wait for ever
		FreelistType: bbolt.FreelistMapType,
		ReadOnly:     readOnly,
	})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, errLocked
	}
	return db, err
}

// openChecked opens the file, once it and its side file agree.
func (s *boltStore) openChecked() (*bbolt.DB, error) {
	dir := filepath.Dir(s.path)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	found, err := inspectBolt(s.path)
	if err != nil {
		return nil, err
	}
	set, rebuild, err := s.reconcile(found)
	if err != nil {
		return nil, err
	}
	db, err := lockBolt(s.path, false)
	if err != nil {
		return nil, err
	}
	err = db.Update(func(tx *bbolt.Tx) error {
		if err := createBuckets(tx); err != nil {
			return err
		}
		for i := 0; rebuild && i < len(set.entries); i++ {
			if err := tx.Bucket(recordsBucket).Put([]byte(set.entries[i].key), never.before(set.entries[i].value)); err != nil {
				return err
			}
		}
		return stamp{Revision: set.revision, Sum: sumOf(lastingEntries(tx.Bucket(recordsBucket)))}.write(tx)
	})
	if err == nil {
		err = errors.Join(atomicfile.SyncDir(dir), s.rewriteSideFile(db))
	}
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

// reconcile chooses between the file and its side file, and sets the other aside if it
// holds anything of its own. With rebuild, a new file has to be made from the set.
func (s *boltStore) reconcile(found boltState) (set lastingSet, rebuild bool, err error) {
	side, err := readSideFile(s.side.path)
	sideMissing, sideDamaged := errors.Is(err, fs.ErrNotExist), errors.Is(err, errSideFileDamaged)
	if err != nil && !sideMissing && !sideDamaged {
		return set, false, err
	}
	related := err == nil && found.stamped && side.revision.File == found.revision.File
	fault := found.damage
	switch {
	case fault != nil:
	case found.blank && !sideMissing:
		fault = errors.New("it is missing or empty")
	case related && side.revision.Number > found.revision.Number:
		fault = errors.New("it lacks the latest changes")
	}
	switch {
	case fault != nil && err != nil:
		return set, false, fmt.Errorf("the file is damaged (%w), and %s is missing or damaged too; put back a copy of the whole "+
			"folder, or move these files away, start, and run `postern store import` with the latest export", fault, filepath.Base(s.side.path))
	case fault != nil:
		return side, true, s.setAside(s.path, fmt.Sprintf("%s could not be used (%v), and was made anew from %s; "+
			"accounts and enrolments are kept, and sessions have ended", s.path, fault, s.side.path))
	case sideDamaged:
		err = s.setAside(s.side.path, fmt.Sprintf("%s was damaged, and was made anew from %s", s.side.path, s.path))
	case !sideMissing && !related && sumOf(side.entries) != sumOf(found.entries):
		err = s.setAside(s.side.path, fmt.Sprintf("%s was replaced, or changed by an earlier release; its accounts and "+
			"enrolments are in force, and not those of %s", s.path, s.side.path))
	default:
		err = nil
	}
	if !found.stamped {
		rand.Read(found.revision.File[:])
	}
	return found.lastingSet, false, err
}

// setAside renames a file, if there is one, and notes the repair.
func (s *boltStore) setAside(path, repair string) error {
	aside := path + ".set-aside-" + time.Now().UTC().Format("20060102-150405.000000")
	if err := os.Rename(path, aside); err == nil {
		repair += ". The old file is now " + aside
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	s.repairs = append(s.repairs, repair)
	return nil
}

// TakeRepairs returns, once, a sentence for each repair that opening a bbolt file has taken.
func (v *Vault) TakeRepairs() []string {
	s, ok := innermost(v.store.Store).(*boltStore)
	if !ok {
		return nil
	}
	s.opening.Lock()
	defer s.opening.Unlock()
	repairs := s.repairs
	s.repairs = nil
	return repairs
}
