# Points this terminal at the demo: postern finds its admin API, and curl trusts its certificate and no other.
cd {{quote .Dir}}
postern() { {{quote .Program}} "$@"; }
export CADDY_ADMIN={{.Admin}}
export CURL_CA_BUNDLE={{quote (.Path "ca.crt")}}
GATEWAY=https://localhost:{{.Port}}
BACKEND=http://{{.Backend}}
KEY={{.Key}}
