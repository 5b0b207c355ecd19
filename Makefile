# Every target is phony: what is up to date is decided by content hashes in mlqmc, never by time stamps.

# A file in pipelines/, without .toml, and further flags for mlqmc.
PIPELINE ?= slit
FLAGS ?=
# With FEATURES=mpi, `make test` and `make lint` cover the MPI code too.
FEATURES ?=
PYTHON ?= python3
VENV ?= .venv
DIST ?= dist

RELEASE := $(or $(CARGO_TARGET_DIR),target)/release
MLQMC := $(RELEASE)/mlqmc
FILE := pipelines/$(PIPELINE).toml
STAGES := field mesh fem sampler control estimate report

.PHONY: help build run $(STAGES) status paper archive calibrate bench test test-outside fixture \
	lint lint-rust lint-python tools dist

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-13s %s\n", $$1, $$2 }' Makefile
	@echo '  make STAGE         Run up to one of: $(STAGES)'

build: ## Build target/release/mlqmc
	cargo build --release --locked -p mlqmc

run: build ## Run pipelines/slit.toml, or another: make run PIPELINE=flow-cell FLAGS='--threads 2'
	$(MLQMC) run $(FILE) $(FLAGS)

$(STAGES): build
	$(MLQMC) run $(FILE) --until $@ $(FLAGS)

status: build ## Say which stages of PIPELINE are cached
	$(MLQMC) status $(FILE) $(FLAGS)

paper: build ## Rerun the paper's studies into results/paper
	$(MLQMC) study paper pipelines/paper --out results/paper $(FLAGS)

archive: paper ## Pack all of `make paper` into results/paper.tar
	$(MLQMC) archive pipelines/paper --study paper --to results/paper.tar $(FLAGS)

calibrate: ## Measure how often the error bars hold
	cargo test --release --locked -p mlqmc --test e2e calibration -- --ignored --nocapture

bench: ## Time mlqmc beside its peers, or a part: make bench FLAGS='samples --quick'
	cargo build --release --locked -p mlqmc -p mlqmc-bench
	$(PYTHON) benches/run.py $(FLAGS)

test: ## Run the tests that need only Rust
	cargo test --release --locked --workspace --features '$(FEATURES)'

# Both binaries are copied, since the tests of installation build over them.
test-outside: tools ## Run the tests that need other programs; .ci/run installs those
	mkdir -p $(RELEASE)/outside
	cargo build --release --locked -p mlqmc --features mpi
	cp $(MLQMC) $(RELEASE)/outside/mlqmc-mpi
	$(MAKE) build
	cp $(MLQMC) $(RELEASE)/outside/mlqmc
	MLQMC_BINARY=$(abspath $(RELEASE)/outside/mlqmc) $(VENV)/bin/pytest $(FLAGS)

fixture: build ## Write this version's store for the test that later versions can read it
	tests/fixtures/write.sh $(abspath $(MLQMC))

lint: lint-rust lint-python ## Run rustfmt, clippy, rustdoc, ruff and mypy

# In the release profile, these share macros and build scripts with all other targets.
lint-rust:
	cargo fmt --all --check
	cargo clippy --release --locked --workspace --all-targets --features '$(FEATURES)' -- -D warnings
	RUSTDOCFLAGS='-D warnings' cargo doc --release --locked --workspace --no-deps --features '$(FEATURES)'

lint-python: tools
	$(VENV)/bin/ruff check
	$(VENV)/bin/ruff format --check
	$(VENV)/bin/mypy

tools: ## Install the Python tools into .venv
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --requirement tests/outside/requirements.txt

dist: ## Build a wheel of the command in dist/
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --constraint tests/outside/requirements.txt maturin
	$(VENV)/bin/maturin build --release --locked --out $(DIST)
