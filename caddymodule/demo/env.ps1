# Points this terminal at the demo: postern finds its admin API.
Set-Location {{quote .Dir}}
Set-Alias postern {{quote .Program}}
$env:CADDY_ADMIN = '{{.Admin}}'
$GATEWAY = 'https://localhost:{{.Port}}'
$BACKEND = 'http://{{.Backend}}'
$KEY = '{{.Key}}'
