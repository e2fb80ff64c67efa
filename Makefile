CARGO := scripts/cargo
TARGET := $(or $(CARGO_TARGET_DIR),target)

# A test waits for timeouts and servers for over half of its time, so one test a core would leave the cores idle.
export RUST_TEST_THREADS ?= $(shell expr $$(nproc) + 3)

.PHONY: help run module test test-all lint nginx-files schema chaos bench dist check-package check-install check-units

help: ## List these targets
	@sed -n 's/^\([a-z-]*\):.*## /make \1\t/p' Makefile | expand -t 16

run: ## Start the demo on loopback; Ctrl-C stops it
	@scripts/install rust servers
	$(CARGO) build --locked --workspace --bin vestibule --example demo
	@exec $(TARGET)/debug/examples/demo

module: ## Build the nginx module in target/nginx-module/, for the installed nginx or the source tree in NGINX_SOURCE
	@scripts/install rust module
	scripts/module build

test: module ## Run the tests; TEST=word runs those with that word in their name, and SCREENSHOTS=1 saves the pages in target/screenshots/
	@scripts/install rust servers browser
	$(CARGO) test --locked --workspace --no-fail-fast $(TEST)

test-all: test ## Also run the examples and the manual's recipes in the real programs, the tests with each wiring, and try the packages
	@scripts/install python apps
	scripts/venv
	scripts/old-proxies
	$(CARGO) test --locked --workspace --test apps $(TEST)
	$(if $(TEST),,scripts/test-wirings)
	$(MAKE) check-package

lint: ## Check the Rust code, the JavaScript, shell and Lua scripts, the Python code and the Compose file
	@scripts/install rust module linters python
	$(CARGO) fmt --all --check
	$(CARGO) clippy --locked --workspace --all-targets -- -D warnings
	$(CARGO) clippy --locked --workspace --test apps --test package -- -D warnings
	scripts/module clippy
	nginx/client/fuzz/run lint
	scripts/check-python
	scripts/check-js
	scripts/check-shell
	luacheck --quiet --std luajit tests
	scripts/check-compose

nginx-files: ## Write nginx/vestibule/ again from the templates in src/infra/nginx/
	VESTIBULE_PUBLIC_URL=http://localhost:8080 $(CARGO) run --locked --bin vestibule -- --env-file /dev/null nginx --out $(TARGET)/nginx
	rm $(addprefix $(TARGET)/nginx/,site.conf upstream.conf to-*.conf)
	mv $(TARGET)/nginx/*.conf nginx/vestibule/

schema: ## Write sql/schema/ again from what the migrations make
	@scripts/install rust servers
	UPDATE_SCHEMA=1 $(CARGO) test --locked --workspace --test integration store::schema

chaos: module ## Break things under traffic, with the includes and the module; takes DURATION=seconds, SEED=number and TEST_WIRING
	@scripts/install rust servers
	$(CARGO) build --locked --workspace --bin vestibule --example chaos
	@exec $(TARGET)/debug/examples/chaos

dist: ## Build the static binary and the Debian packages of the service and the nginx module, in target/dist/
	@scripts/install rust dist
	scripts/dist

check-package: dist ## Install, upgrade and remove the packages on a throwaway copy of this machine; needs root
	@scripts/install servers package
	scripts/check-package $(TEST)

check-install: ## Install from the crates and from git, and log in through each binary
	@scripts/install rust servers
	scripts/check-install

check-units: ## Have systemd check the units in deploy/; needs systemd 250 or newer
	scripts/check-units

bench: module ## Measure the performance targets; ARGS=--help lists the scenarios and options
	@scripts/install rust servers wrk
	$(CARGO) build --locked --release --workspace --bin vestibule --example bench --example bare --example echo
	@exec $(TARGET)/release/examples/bench $(ARGS)
