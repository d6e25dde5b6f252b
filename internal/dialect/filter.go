package dialect

import "io"

// Unreadable returns a filter that lets no body through, for the given cause.
// A reply without a body needs no reading, and passes.
func Unreadable(cause error) Filter {
	return func(io.Writer) io.WriteCloser { return unreadable{cause} }
}

type unreadable struct{ cause error }

func (u unreadable) Write([]byte) (int, error) { return 0, u.cause }
func (u unreadable) Close() error              { return u.cause }

// Observing lets a filter see a body, so that its findings are logged, and change nothing.
func Observing(filter Filter) Filter {
	if filter == nil {
		return nil
	}
	return func(dst io.Writer) io.WriteCloser { return &observer{dst: dst, filter: filter(io.Discard)} }
}

type observer struct {
	dst    io.Writer
	filter io.WriteCloser
	gaveUp error
}

func (o *observer) Write(p []byte) (int, error) {
	if o.gaveUp == nil {
		_, o.gaveUp = o.filter.Write(p)
	}
	return o.dst.Write(p)
}

func (o *observer) Close() error {
	_ = o.filter.Close() // a body that cannot be read passes, as nothing in it is to be hidden
	return nil
}
