package dialect

// A Recognizer is a [Logins] that can tell its backend's servers from others, without showing them a credential.
type Recognizer interface {
	// Recognizes reports whether a server answers as one that has the installation does. It fails
	// if the server is in no state to say.
	Recognizes(server Backend, installation string) (bool, error)
}
