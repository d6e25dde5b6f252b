package console

import (
	"errors"
	"net/http"

	"example.com/postern/internal/store"
)

// A problem is an error that is shown as a page: what is wrong, and what to do next.
type problem struct {
	status        int
	Title, Advice string
}

func (p problem) Error() string { return p.Title + ". " + p.Advice }

var (
	errNoPage      = problem{http.StatusNotFound, "There is no such page", "Check the address, or start from the overview."}
	errAuditor     = problem{http.StatusForbidden, "An auditor may only look", "Nothing was changed. Ask one of the console's administrators to do this."}
	errCrossOrigin = problem{http.StatusForbidden, "This request came from another site", "Nothing was changed. Open the console itself, and do it there."}
	errTooLarge    = problem{http.StatusRequestEntityTooLarge, "The form is too large", "Nothing was changed. Go back, and send less."}
	errBadForm     = problem{http.StatusBadRequest, "The form could not be read", "Nothing was changed. Go back, and send it again."}
	errStoreAway   = problem{http.StatusServiceUnavailable, "The store does not answer", "Check that Redis is running, or that the disk has room. Then load this page again."}
	errUnexpected  = problem{http.StatusInternalServerError, "Something went wrong", "The gateway's log has the cause. Load this page again to see how things stand."}
)

var problemPage = newPage[problem]("problem.html")

func (c *Console) showProblem(r *request, err error) {
	shown, known := errors.AsType[problem](err)
	switch {
	case known:
	case r.Context().Err() != nil:
		return // the browser has left
	case errors.Is(err, store.ErrUnavailable):
		shown = errStoreAway
	default:
		shown = errUnexpected
		c.Warn(err)
	}
	if err := problemPage.showWithStatus(r, shown.status, shown); err != nil {
		c.Warn(err)
	}
}
