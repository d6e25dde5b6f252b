package console

import "strconv"

// A pager says which rows of a long list a page has, and leads to the others.
type pager struct {
	First, Last, All int
	Previous, Next   string // "" at either end
	Uncounted        bool   // the list goes on after All
}

// askedPage returns the query's page number, counted from one.
func askedPage(r *request) int {
	number, _ := strconv.Atoi(r.URL.Query().Get("page")) // without one, it is the first
	return max(number, 1)
}

// onePage returns the rows of the page that the query's "page" asks for, or of the nearest one.
func onePage[T any](r *request, rows []T, perPage int) ([]T, pager) {
	query := r.URL.Query()
	pages := max(1, (len(rows)+perPage-1)/perPage)
	number := min(askedPage(r), pages)
	pageURL := func(number int) string {
		if number < 1 || number > pages {
			return ""
		}
		query.Set("page", strconv.Itoa(number))
		query.Del("done")
		return r.URL.Path + "?" + query.Encode()
	}
	start, end := (number-1)*perPage, min(number*perPage, len(rows))
	return rows[start:end], pager{First: start + 1, Last: end, All: len(rows), Previous: pageURL(number - 1), Next: pageURL(number + 1)}
}
