package policy

import "example.com/postern/webaccess"

// Groups returns the view of those of the user's groups that allow the request's operations.
func (r Rights) Groups() *webaccess.View { return r.request }
