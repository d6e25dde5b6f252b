package review

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"example.com/postern/internal/dialect/maconomy"
)

const (
	readers        = 4      // requests at a time: a server in use should hardly notice
	mostUnanswered = 8      // in a row, before the server is given up
	mostContainers = 20_000 // a real server has about 1,500
)

// A Catalogue is all that a server tells one login of its containers.
type Catalogue struct {
	known  *catalogue
	failed []string
}

// Listed reports whether the server has named all its containers.
func (c *Catalogue) Listed() bool { return c.known.listed }

// Specifications returns those that were read, by container.
func (c *Catalogue) Specifications() map[string]*maconomy.Specification { return c.known.specs }

// Unread returns, by container, why its specification could not be read.
func (c *Catalogue) Unread() map[string]string { return c.known.unread }

// Failed reports whether a specification is unread by a fault of the server, which may pass.
func (c *Catalogue) Failed(container string) bool { return slices.Contains(c.failed, container) }

// UsualContainers are asked for where a server lists none, as in version 1 of the API.
// Their foreign keys lead to the search containers.
var UsualContainers = []string{
	"employees", "find_employee", "employeerevisions", "payroll", "users", "vendors", "companyvendors", "customers",
	"companycustomers", "contactpersons", "jobs", "jobtasks", "expensesheets", "timesheets", "timeregistration",
}

// ReadCatalogue reads the specifications of the containers that the server lists, or else of the
// usual and the likely ones, and of all that those search. One that is refused or does not come
// is noted, and passed over.
func (s *Session) ReadCatalogue(likely []string, progress func(read, all int)) (*Catalogue, error) {
	r := &wholeReader{session: s, catalogue: newCatalogue(), progress: progress}
	var err error
	if r.root, err = s.listContainers(r.catalogue); err != nil {
		return nil, err
	}
	for _, container := range s.containers {
		r.present[container] = true // so that a mistyped one is reported
	}
	wanted := slices.Collect(maps.Keys(r.present))
	if !r.listed {
		wanted = slices.Concat(wanted, UsualContainers, likely)
	}
	for asked := map[string]bool{}; ; wanted = slices.Collect(maps.Keys(r.searchContainers())) {
		var round []string
		for _, name := range slices.Sorted(slices.Values(wanted)) {
			if container, valid := containerName(name); valid && !asked[container] {
				asked[container], round = true, append(round, container)
			}
		}
		if r.all = len(asked); r.all > mostContainers {
			return nil, fmt.Errorf("the server names more than %d containers", mostContainers)
		}
		if len(round) == 0 {
			return &Catalogue{r.catalogue, r.failed}, nil
		}
		if err := r.readRound(round); err != nil {
			return nil, err
		}
	}
}

// A wholeReader fills a catalogue from several requests at a time.
type wholeReader struct {
	root     string
	progress func(read, all int)

	mu      sync.Mutex
	session *Session
	*catalogue
	failed                []string // see [Catalogue.Failed]
	read, all, unanswered int
}

func (r *wholeReader) readRound(containers []string) error {
	r.progress(r.read, r.all)
	group, ctx := errgroup.WithContext(r.session.ctx)
	group.SetLimit(r.session.readers)
	for _, container := range containers {
		group.Go(func() error {
			r.mu.Lock()
			own := *r.session
			r.mu.Unlock()
			own.ctx = ctx
			return r.readOne(&own, container)
		})
	}
	return group.Wait()
}

func (r *wholeReader) readOne(own *Session, container string) error {
	spec, err := maconomy.FetchSpecification(own, r.root, container)
	status := own.status
	if status == http.StatusUnauthorized && !own.isAlive() {
		return errors.New("the server ended the session")
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.unanswered++; status != 0 {
		r.unanswered, r.session.ticket = 0, own.ticket
	}
	switch {
	case err == nil:
		r.specs[container], r.present[container] = spec, true
	case own.ctx.Err() != nil || r.unanswered >= mostUnanswered:
		return fmt.Errorf("the server has stopped answering: %w", err)
	case status == 0:
		r.unread[container] = "no whole reply came"
	case status == http.StatusOK:
		r.unread[container] = "the reply is no specification"
	case status != http.StatusNotFound || r.present[container]:
		r.unread[container] = fmt.Sprintf("the server answered %d", status)
	}
	if err != nil && (status == 0 || status == http.StatusOK || status >= http.StatusInternalServerError) {
		r.failed = append(r.failed, container)
	}
	r.read++
	r.progress(r.read, r.all)
	return nil
}

// isAlive tells a 401 for one container from the end of the session.
func (s *Session) isAlive() bool {
	if !s.HasToken() {
		return false
	}
	_, err := s.api.Renew(s.Anonymous(s.ctx), s.shortname, s.ticket)
	return err == nil
}
