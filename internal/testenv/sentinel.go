package testenv

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

const masterName = "postern"

// RedisSentinel is a master, its replica and three sentinels, secured as
// SecureRedis is.
type RedisSentinel struct {
	Master, Replica *RedisServer
	Sentinels       []*RedisServer

	t testing.TB
}

// Sentinel starts a RedisSentinel. So that a busy machine is not taken for a
// dead master, the sentinels wait 30 seconds for one, until Failover or Promote.
func Sentinel(t testing.TB) *RedisSentinel {
	t.Helper()
	cert := Certificate(t)
	s := &RedisSentinel{t: t, Master: startRedis(t, cert, RedisPassword, "")}
	s.Replica = startRedis(t, cert, RedisPassword, "", "--replicaof", "127.0.0.1", s.Master.portText())
	s.Replica.Await("the replica to follow", s.Replica.follows)
	config := fmt.Sprintf("sentinel monitor %s 127.0.0.1 %d 2\nsentinel auth-pass %[1]s %[3]s\n", masterName, s.Master.port, RedisPassword)
	for range 3 {
		s.Sentinels = append(s.Sentinels, startRedis(t, cert, SentinelPassword, config, "--sentinel"))
	}
	// They meet through the master, so they must do it while there is one.
	for _, sentinel := range s.Sentinels {
		sentinel.Await("the sentinels to meet", func() bool {
			return strings.Contains(sentinel.Do("SENTINEL", "MASTER", masterName), "num-slaves 1 num-other-sentinels 2")
		})
	}
	return s
}

// URL returns the group's address as a store's URL.
func (s *RedisSentinel) URL() string {
	return secureURL("rediss+sentinel", s.Sentinels, "/"+masterName) + "&sentinel_password=" + SentinelPassword
}

// Drain holds back writes to the master, and waits until the replica has all
// earlier ones. Redis replicates after it replies, so a failover without this
// may lose writes that were acknowledged.
func (s *RedisSentinel) Drain() {
	s.t.Helper()
	drain(s.Master, s.Replica)
}

// Failover drains and kills the master, and then does Promote.
func (s *RedisSentinel) Failover() {
	s.t.Helper()
	s.Drain()
	s.Master.Kill()
	s.Promote()
}

// Promote makes the sentinels quick to give up on a killed or frozen master, and
// waits until all that still run name the replica. Master and Replica change places.
func (s *RedisSentinel) Promote() {
	s.t.Helper()
	running := slices.DeleteFunc(slices.Clone(s.Sentinels), (*RedisServer).Exited)
	for _, sentinel := range running {
		sentinel.Do("SENTINEL", "SET", masterName, "down-after-milliseconds", "500", "failover-timeout", "2000")
	}
	for _, sentinel := range running {
		sentinel.Await("the sentinels to promote the replica", func() bool {
			return strings.Contains(sentinel.Do("SENTINEL", "GET-MASTER-ADDR-BY-NAME", masterName), s.Replica.portText())
		})
	}
	s.Master, s.Replica = s.Replica, s.Master
}

func (s *RedisServer) follows() bool {
	return strings.Contains(s.Do("INFO", "replication"), "master_link_status:up")
}

func drain(master, replica *RedisServer) {
	master.t.Helper()
	master.Do("CLIENT", "PAUSE", fmt.Sprint(patience.Milliseconds()), "WRITE")
	written := replicationOffset(master)
	replica.Await("the replica to catch up", func() bool { return replicationOffset(replica) >= written })
}

func replicationOffset(s *RedisServer) (offset int) {
	s.t.Helper()
	_, value, _ := strings.Cut(s.Do("INFO", "replication"), "master_repl_offset:")
	_, err := fmt.Sscan(value, &offset)
	must(s.t, err)
	return offset
}
