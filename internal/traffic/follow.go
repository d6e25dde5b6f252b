package traffic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"example.com/postern/internal/audit"
)

// A follower reads what is new in a log's files. It keeps none of them open between two polls.
type follower struct {
	path    string
	bounds  bounds
	takes   func(*audit.Request) bool
	publish func(*Snapshot)

	reader  audit.Reader
	store   *store
	status  Status
	streams []*stream
	visited map[string]visit // by path
	ranks   int32            // how many have been given out

	toRead, hasRead int64 // bytes of the files, in this poll
	published       time.Time
}

// A visit is how a file stood when it was last read.
type visit struct {
	size     int64
	modified time.Time
	fault    error
}

type listedFile struct {
	fs.FileInfo
	path string
	rank int32
}

func newFollower(path string, b bounds, takes func(*audit.Request) bool, publish func(*Snapshot)) *follower {
	f := &follower{path: path, bounds: b, takes: takes, publish: publish}
	f.startAnew()
	return f
}

func (f *follower) startAnew() {
	f.reader = audit.Reader{AllEvents: true}
	f.reader.Remember = 64 << 20 // the field lists of 1,500 containers
	f.store, f.status, f.streams, f.visited = newStore(), Status{Loading: true}, nil, nil
}

// poll reads the files that have changed, the newest first, and publishes the result.
func (f *follower) poll(ctx context.Context) {
	began := time.Now()
	files, faults := f.list()
	visited, streams := make(map[string]visit, len(files)), len(f.streams)
	f.toRead, f.hasRead, f.published = 0, 0, time.Now()
	for _, file := range files {
		f.toRead += file.Size()
	}
	var done int64
	for _, file := range files {
		last, known := f.visited[file.path]
		lasting := true
		if !known || last.size != file.Size() || !last.modified.Equal(file.ModTime()) {
			last = visit{size: file.Size(), modified: file.ModTime()}
			if !f.isBeyondHorizon(file) {
				last.fault = f.readFile(ctx, file)
			}
			// The system may allow next time what it has refused now, but damage stays.
			_, refused := errors.AsType[*fs.PathError](last.fault)
			lasting = !refused
		}
		switch {
		case ctx.Err() != nil:
			return
		case errors.Is(last.fault, errRewritten):
			f.startAnew()
			f.poll(ctx)
			return
		case last.fault != nil && !errors.Is(last.fault, fs.ErrNotExist): // or it has rolled just now
			faults = append(faults, last.fault)
		}
		if lasting {
			visited[file.path] = last
		}
		done += file.Size()
		f.hasRead = done
	}
	if len(f.streams) > streams {
		f.ranks += int32(len(files))
	}
	if f.status.Loading { // what the reader remembers is more than the few new lines need
		f.reader = audit.Reader{AllEvents: true}
		f.store.forgetKeys()
	}
	f.visited, f.status.Loading, f.status.Faults, f.status.ReadAt = visited, false, faults, began
	f.publishNow()
}

// isBeyondHorizon reports whether a file was last written before the oldest entry that is kept.
// The margin is for a file server whose clock is wrong.
func (f *follower) isBeyondHorizon(file listedFile) bool {
	return file.ModTime().Add(24*time.Hour).Before(f.store.horizon) && f.store.horizon.Before(time.Now())
}

func (f *follower) list() (files []listedFile, faults []error) {
	paths, err := audit.Files(f.path)
	if err != nil {
		return nil, []error{err}
	}
	for i, path := range paths {
		switch info, err := os.Stat(path); {
		case errors.Is(err, fs.ErrNotExist): // it has rolled just now
		case err != nil:
			faults = append(faults, err)
		case !info.Mode().IsRegular():
			faults = append(faults, fmt.Errorf("%s is not a regular file", path))
		default:
			files = append(files, listedFile{info, path, f.ranks + int32(i)})
		}
	}
	slices.SortFunc(files, func(a, b listedFile) int {
		return cmp.Or(b.ModTime().Compare(a.ModTime()), cmp.Compare(b.rank, a.rank))
	})
	return files, faults
}

func (f *follower) add(r *audit.Request, rank int32) {
	if r.Time.After(f.status.Newest) {
		f.status.Newest = r.Time
	}
	if !f.takes(r) {
		return
	}
	f.store.add(r, rank)
	for f.store.exceeds(f.bounds) {
		f.store = f.store.withoutOldest()
	}
}

// progress shows how far a long poll has come.
func (f *follower) progress() {
	if time.Since(f.published) > patience/2 {
		f.status.Percent = int(min(99, 100*f.hasRead/max(1, f.toRead)))
		f.publishNow()
	}
}

func (f *follower) publishNow() {
	f.store.sort()
	f.status.Horizon, f.published = f.store.horizon, time.Now()
	f.publish(&Snapshot{f.status, f.store.copy()})
}
