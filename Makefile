ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := .venv/Scripts
else
PYTHON ?= python3
BIN := .venv/bin
endif
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable
PYTEST := $(BIN)/pytest --numprocesses 2 --dist worksteal

# The workers of pytest fill the cores, and idle BLAS threads would spin on them in every process.
quick test: export OPENBLAS_NUM_THREADS := 1

.PHONY: run lint kernels quick test docs bench

run: .venv/installed
	$(BIN)/bepo solve --crossing -3:3:25 --serviceability 0:3.5:15

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

kernels: .venv/installed
	$(BIN)/bepo solve --method spectral
	$(BIN)/bepo solve --method mc

quick: lint
	$(PYTEST) -m "not slow"

# Compiling beside the other checks spares each worker of pytest from doing it.
test: .venv/installed-dev
	$(BIN)/python -m compileall -q bepo bepo_fd bepo_fem bepo_mc bepo_spectral
	$(MAKE) --jobs 2 kernels lint docs
	$(PYTEST)

# The source folder is the root, so that links between the README, docs/ and notebooks/ hold on the site too.
docs: .venv/installed-docs
	rm -rf build/html build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site --doctree-dir build/doctrees . build/html
	@echo "The manual is at build/html/index.html"

bench: .venv/installed
	$(BIN)/python -m benchmarks

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	$(INSTALL) .
	touch $@

.venv/installed-docs: pyproject.toml | .venv/pyvenv.cfg
	$(INSTALL) ".[docs]"
	touch $@ .venv/installed

.venv/installed-dev: pyproject.toml | .venv/pyvenv.cfg
	$(INSTALL) ".[dev]"
	touch $@ .venv/installed .venv/installed-docs
