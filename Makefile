GOLANGCI_LINT := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
OAUTH2_PROXY  := github.com/oauth2-proxy/oauth2-proxy/v7@v7.15.6
NFPM          := github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.45.2
FUZZTIME      ?= 5m
ONLY          ?= .
OIDC_PROVIDER := internal/testenv/identity/testdata/oidc-provider

.PHONY: build dist windows test lint fuzz bench pictures

build:
	go build -o bin/postern ./cmd/postern

# The Debian package, the archives and their checksums. `make dist VERSION=1.2.0 GOARCH=arm64` sets either.
dist: bin/nfpm
	scripts/install-packages zip
	scripts/dist

# Nothing here can run on Windows, but all of it must compile for it. The flags are those of dist, to share its cache.
windows:
	CGO_ENABLED=0 GOOS=windows go build -trimpath ./...
	CGO_ENABLED=0 GOOS=windows go vet -trimpath ./...

# The tests start every server that they need, on loopback. Here, none may be skipped.
# The guessers' simulated days make one login at a time, so the race detector would only slow them.
# e2e always runs: Go's cache sees neither POSTERN_BINARY's content nor an edit made during the run.
test: $(OIDC_PROVIDER)/node_modules/.package-lock.json
	scripts/install-packages gcc libc6-dev curl redis-server oathtool zbar-tools krb5-kdc krb5-admin-server krb5-user chromium \
		python3-requests-kerberos
	go test -run '^TestADayWith' ./authn
	POSTERN_TEST_STRICT=1 go test -race -p 1 -timeout 30m -skip '^TestADayWith' $$(go list ./... | grep -v '/e2e$$')
	POSTERN_TEST_STRICT=1 go test -race -count 1 -timeout 30m ./e2e

lint: bin/golangci-lint
	@unformatted=$$(gofmt -l .); test -z "$$unformatted" || { echo "gofmt: $$unformatted"; exit 1; }
	go build ./...
	go vet ./...
	bin/golangci-lint run

fuzz:
	scripts/fuzz $(FUZZTIME)

bench: build bin/oauth2-proxy
	scripts/install-packages wrk nginx-light libnginx-mod-http-js redis-server
	PATH="$(CURDIR)/bin:$$PATH" go test ./bench -run '^$$' -bench '$(ONLY)' -benchtime 1x -timeout 60m

# The pictures of the README and the manual, from the demo. Its other pages and looks stay in bin/pictures.
pictures:
	scripts/install-packages chromium curl
	mkdir -p bin/pictures docs/images
	POSTERN_SCREENSHOTS=$(CURDIR)/bin/pictures POSTERN_TEST_STRICT=1 go test -count 1 -run '^TestNoPageOfTheDemoIsEmpty$$' ./e2e
	for page in rules access review; do cp bin/pictures/demo-$$page-wide-light.png docs/images/console-$$page.png; done

# An OpenID provider that others wrote, in the versions of its lock file.
$(OIDC_PROVIDER)/node_modules/.package-lock.json: $(OIDC_PROVIDER)/package-lock.json
	command -v npm >/dev/null || scripts/install-packages nodejs npm
	cd $(OIDC_PROVIDER) && npm ci

# Tools are built on their own, to keep them out of go.mod.
bin/golangci-lint:
	GOBIN=$(CURDIR)/bin go install $(GOLANGCI_LINT)

bin/nfpm:
	GOARCH= GOBIN=$(CURDIR)/bin go install $(NFPM)

bin/oauth2-proxy:
	GOBIN=$(CURDIR)/bin go install $(OAUTH2_PROXY)
