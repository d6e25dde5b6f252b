package maconomy

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"example.com/postern/internal/dialect"
)

// Recognizes implements [dialect.Recognizer]. Asked for records by nobody, Maconomy names its realm.
func (d *Dialect) Recognizes(server dialect.Backend, installation string) (bool, error) {
	for _, root := range []string{"/containers/v1/", "/containers/"} {
		reply, err := server.Fetch(http.MethodGet, root+url.PathEscape(installation)+"/employees/filter", acceptJSON(), nil)
		if err != nil {
			return false, err
		}
		if reply.Status >= http.StatusInternalServerError {
			return false, fmt.Errorf("the server answered %d", reply.Status)
		}
		if reply.Status == http.StatusUnauthorized {
			return strings.Contains(strings.Join(reply.Header["Www-Authenticate"], ","), `realm="`+d.Realm()+`"`), nil
		}
	}
	return false, nil
}
