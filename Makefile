GOLANGCI_LINT_VERSION := v2.15.0
GOLANGCI_LINT ?= bin/golangci-lint-$(GOLANGCI_LINT_VERSION)
RELEASE_PLATFORMS := linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
VERSION ?= $(shell git describe --tags --always --dirty)
PLATFORMS := $(RELEASE_PLATFORMS) windows/amd64
FUZZ_RUNS ?= 1000x
APICHECK := internal/checks/compat/apicheck

export CGO_ENABLED := 0

.PHONY: build test long race purego arm64 soak interop s3 slurm browser fuzz lint cross api api-record generate reference fresh bench figures release ci clean

build: ## build bin/xlcs
	go build -trimpath -o bin/ ./cmd/xlcs

test: ## run the tests, but for the long ones
	go test -short ./...

long: ## run all the tests, with those that spill megabytes or measure a process's memory
	go test ./...

race: ## run the short tests under the race detector, which needs a C compiler
	CGO_ENABLED=1 go test -race -short ./...

purego: ## run the short tests on the portable versions of the vector kernels
	go test -tags purego -short ./...

arm64: ## test the NEON kernels on an emulated ARMv8.0 processor; it needs qemu-user
	GOARCH=arm64 go test -short -exec 'qemu-aarch64 -cpu cortex-a53' ./internal/search/scan ./internal/source/normalize ./internal/source/parse

soak: ## kill, damage and starve runs in every way, of which long tries a sample; SEED=2 varies it
	go test -count=1 -timeout 1h -v ./internal/checks/soak -full -seed $(or $(SEED),1)

interop: build ## check that pyarrow and DuckDB read what xlcs writes; micromamba installs them
	bench/with-arrow internal/checks/interop/check_output.py bin/xlcs

s3: ## test against rclone and SeaweedFS on loopback; micromamba installs them
	XLCS_TEST_S3=1 bench/with-s3 go test -count=1 -run '^TestS3' ./...

slurm: ## test against a private Slurm, as root; SETS="genomes source" adds those corpora
	XLCS_TEST_SETS="$(SETS)" .ci/with-slurm go test -count=1 -timeout 30m -p 1 -parallel 8 -run '^TestSlurm' ./internal/cluster ./cmd/xlcs

browser: ## test the HTML reports in Chromium; CHROMIUM=path names another than that on the PATH
	XLCS_BROWSER="$(or $(CHROMIUM),chromium)" go test -count=1 -run '^TestBrowser' ./internal/report/...

fuzz: ## run each fuzz target FUZZ_RUNS times from its seeds
	@grep -rEo --include='*_test.go' '^func Fuzz[A-Za-z0-9_]*' . | while IFS=': ' read -r file _ target; do \
		echo "$$target in $$(dirname "$$file")"; \
		go test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZ_RUNS) -fuzzminimizetime 10x "$$(dirname "$$file")" || exit; \
	done

lint: $(GOLANGCI_LINT) ## run go vet and golangci-lint
	go vet ./...
	$(GOLANGCI_LINT) run ./...

bin/golangci-lint-$(GOLANGCI_LINT_VERSION):
	GOBIN="$(CURDIR)/bin" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)
	mv bin/golangci-lint $@

cross: ## build and vet for every platform
	@for platform in $(PLATFORMS); do \
		echo "$$platform"; \
		export GOOS=$${platform%/*} GOARCH=$${platform#*/}; \
		go build ./... && go vet ./... || exit; \
	done

api: ## fail if the exported Go API would break a caller of the last release
	go -C $(APICHECK) test .
	go -C $(APICHECK) run . "$(CURDIR)" ../testdata/api.txt

api-record: api ## at a release, record the exported Go API
	go -C $(APICHECK) run . -record "$(CURDIR)" ../testdata/api.txt

generate: ## write the assembly kernels from internal/asm
	go generate ./...

reference: ## write docs/flags.md and the man page from the commands and flags
	go test ./cmd/xlcs -count=1 -run '^TestReferenceIsCurrent$$' -update-reference

fresh: generate ## fail if the generated kernels or go.mod are not as committed
	git diff --exit-code -- 'internal/*_amd64.*'
	go mod tidy -diff

bench: ## run the benchmarks, or only those in ROWS
	go run ./bench $(ROWS)

figures: build ## draw the figures of docs/epsilon.md, in about two minutes
	bin/xlcs sweep --no-pruning --generate random --sizes 16K,64K,256K,1M --epsilon 0.1,0.2,0.3 --plot-growth docs/growth.svg
	bin/xlcs sweep --no-pruning --generate random --sizes 1M --epsilon 0.1,0.15,0.2,0.25,0.3 --threads 1 --runs 3 \
		--engine tradeoff,rabin-karp,sublinear,suffix-array,sieve --plot docs/epsilon.svg

release: ## build an archive for each platform, and their checksums, in dist/
	$(if $(VERSION),,$(error outside a clone, name the version: make release VERSION=v1.2.3))
	rm -rf dist
	@for platform in $(RELEASE_PLATFORMS); do \
		export GOOS=$${platform%/*} GOARCH=$${platform#*/}; \
		name=xlcs-$(VERSION)-$$GOOS-$$GOARCH; \
		echo "dist/$$name.tar.gz"; \
		go build -trimpath -buildvcs=auto -ldflags='-s -w' -o "dist/$$name/" ./cmd/xlcs && cp -R README.md docs "dist/$$name" && \
			mkdir -p "dist/$$name/man/man1" && mv "dist/$$name/docs/xlcs.1" "dist/$$name/man/man1" && \
			tar -czf "dist/$$name.tar.gz" -C dist "$$name" && rm -r "dist/$$name" || exit; \
	done
	cd dist && $$(command -v sha256sum || echo shasum -a 256) *.tar.gz >SHA256SUMS

ci: fresh lint cross api test long purego race fuzz ## run all that CI does, but for what needs other programs

clean:
	rm -rf bin dist
