version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - misspell
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    depguard:
      rules:
        core-is-free-of-caddy:
          files: ["!**/caddymodule/**", "!**/cmd/**"]
          deny:
            - pkg: github.com/caddyserver/caddy
              desc: only caddymodule and cmd may import Caddy
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling

formatters:
  enable:
    - gofmt
