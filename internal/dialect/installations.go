package dialect

// Installations is a [Dialect] whose passwords are checked at one of several installations, which
// a person who fills in a login form must name.
type Installations interface {
	Dialect
	// InstallationLabel is what the backend's users call one.
	InstallationLabel() string
	// LoginPath returns an escaped path at which a client could sign in to one. The name is
	// as it was typed: Classify says whether it is one.
	LoginPath(installation string) string
}

// An InstallationLister is an [Installations] whose backend may tell anybody which it has.
type InstallationLister interface {
	// ListInstallations returns none if the backend does not tell.
	ListInstallations(Backend) []string
}
