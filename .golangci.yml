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
        dialects-know-no-rules:
          files: ["**/internal/dialect/**", "!**/dialecttest/**"]
          deny:
            - pkg: example.com/postern/webaccess
              desc: a dialect describes, and only internal/policy decides
        policy-knows-no-store:
          # The policy, and every package of this module that it imports.
          files: ["**/internal/policy/**", "**/internal/refusal/**", "**/webaccess/**", "**/internal/javaregex/**", "**/internal/rulefile/**", "**/internal/textfile/**", "!$test"]
          deny:
            - pkg: example.com/postern/internal/store
              desc: a verdict rests on the facts and the rules alone
            - pkg: example.com/postern/authn
              desc: it imports the store
            - pkg: example.com/postern/reconnect
              desc: it imports the store
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling

formatters:
  enable:
    - gofmt
