package console

import "strconv"

// A pager says which rows of a long list a page has, and leads to the others.
type pager struct {
	First, Last, All int
	Previous, Next   string // "" at either end
}

// onePage returns the rows of the page that the query's "page" asks for, or of the nearest one.
func onePage[T any](r *request, rows []T, perPage int) ([]T, pager) {
	query := r.URL.Query()
	pages := max(1, (len(rows)+perPage-1)/perPage)
	number, _ := strconv.Atoi(query.Get("page")) // without one, it is the first
	number = min(max(number, 1), pages)
	pageURL := func(number int) string {
		if number < 1 || number > pages {
			return ""
		}
		query.Set("page", strconv.Itoa(number))
		query.Del("done")
		return r.URL.Path + "?" + query.Encode()
	}
	start, end := (number-1)*perPage, min(number*perPage, len(rows))
	return rows[start:end], pager{start + 1, end, len(rows), pageURL(number - 1), pageURL(number + 1)}
}
