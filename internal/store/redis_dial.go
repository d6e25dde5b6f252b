package store

import (
	"context"
	"crypto/tls"
	"net"
	"syscall"
)

// redisDialer gives each connection redisTimeout to come up, handshake included.
func redisDialer(config *tls.Config) func(ctx context.Context, network, addr string) (net.Conn, error) {
	plain := &net.Dialer{Timeout: redisTimeout}
	if config == nil {
		return plain.DialContext
	}
	secure := &tls.Dialer{NetDialer: plain, Config: config}
	return func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := secure.DialContext(ctx, network, addr)
		if err != nil {
			return nil, err
		}
		return peekableConn{conn.(*tls.Conn)}, nil
	}
}

// peekableConn lets the client see that Redis has closed an idle TLS connection,
// as it does for a plain one. Otherwise each would cost a request its answer.
type peekableConn struct{ *tls.Conn }

func (c peekableConn) SyscallConn() (syscall.RawConn, error) {
	return c.NetConn().(syscall.Conn).SyscallConn()
}
