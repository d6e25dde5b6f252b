package store

import (
	"reflect"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"
)

func TestRedisURLs(t *testing.T) {
	for url, want := range map[string]redis.UniversalOptions{
		"redis://localhost":                 {Addrs: []string{"localhost:6379"}},
		"redis://[::1]:7000/3":              {Addrs: []string{"[::1]:7000"}, DB: 3},
		"redis://:p@s:s+,%2F%25@localhost/": {Addrs: []string{"localhost:6379"}, Password: "p@s:s+,/%"},
		"redis+cluster://u:p@localhost":     {Addrs: []string{"localhost:6379"}, Username: "u", Password: "p", IsClusterMode: true},
		"redis+cluster://localhost:1,[::1]": {Addrs: []string{"localhost:1", "[::1]:6379"}, IsClusterMode: true},
		"redis+sentinel://localhost,localhost:2/main/4?sentinel_username=u&sentinel_password=a+b%26": {
			Addrs: []string{"localhost:26379", "localhost:2"}, MasterName: "main", DB: 4, SentinelUsername: "u", SentinelPassword: "a+b&",
		},
	} {
		if got, err := parseRedisURL(url); err != nil || !reflect.DeepEqual(*got, want) {
			t.Errorf("%s: got %+v, %v", url, got, err)
		}
	}
}

func TestBadRedisURLsAreRefusedWithoutThePassword(t *testing.T) {
	for url, want := range map[string]string{
		"":                                   "must start with",
		":marker@localhost":                  "must start with",
		"redis+://:marker@localhost":         "must start with",
		"redis+ring://:marker@localhost":     "must start with",
		"redis://":                           "host or host:port",
		"redis://user:marker":                "host or host:port",
		"redis://::1":                        "host or host:port",
		"redis+cluster://localhost,":         "host or host:port",
		"redis://marker@localhost":           ":password@",
		"redis://:marker%zz@localhost":       "%25",
		"redis://user:12/marker@localhost":   "%2F",
		"redis://user:12?marker@localhost":   "%3F",
		"redis://user:12#marker@localhost":   "%23",
		"redis://localhost:65536":            "port",
		"redis://localhost:1,localhost:2":    "several servers",
		"redis://localhost/marker":           "database must be a number",
		"redis://localhost/-1":               "database must be a number",
		"redis+cluster://localhost/1":        "only database 0",
		"redis+sentinel://:marker@localhost": "master's name",

		"redis://localhost?password=marker":                       "unknown option",
		"redis://localhost?sentinel_password=marker":              "needs redis+sentinel",
		"redis+sentinel://localhost/m?sentinel_password=a&marker": "unknown option",
		"redis+sentinel://localhost/m?sentinel_password=%marker":  "%25",

		"redis://localhost?ca=ca.pem":          "needs TLS",
		"rediss://localhost?ca=":               "one value",
		"rediss://localhost?ca=a&ca=b":         "one value",
		"rediss://localhost?ca=absent.pem":     "absent.pem",
		"rediss://localhost?ca=store.go":       "no PEM certificate",
		"rediss://localhost?cert=cert.pem":     "go together",
		"rediss://localhost?cert=absent&key=b": "absent",
	} {
		if _, err := Redis(url); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "marker") {
			t.Errorf("%s: got %v, want %q", url, err, want)
		}
	}
}
