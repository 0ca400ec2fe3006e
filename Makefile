PYTHON ?= python3
BIN := .venv/bin
# Each file's tests stay together, so that they share their servers and fixtures.
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements.txt --editable

.PHONY: run quick test lint benchmark

run: .venv/compiled
	@$(BIN)/spatialddc serve $(ARGS)

quick: .venv/installed-dev
	$(PYTEST) --ignore tests/browser -m 'not slow' $(ARGS)

test: .venv/installed-dev .venv/axe-core-4.14.1.tgz
	$(PYTEST) $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

.venv/installed: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "spatialddc needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	@echo 'Creating a Python environment in .venv'
	@$(PYTHON) -m venv .venv
	@echo 'Downloading and installing the libraries. This is done once, and can take a few minutes.'
	@$(INSTALL) .
	@touch $@

.venv/compiled: .venv/installed
	@$(BIN)/python -m spatialddc_core.warm_up
	@$(BIN)/spatialddc estimate --help >/dev/null
	@touch $@

.venv/installed-dev: .venv/installed
	@echo 'Installing the tools for development'
	@$(INSTALL) '.[cluster,dev]'
	@touch $@

# Without npm, the accessibility tests skip.
.venv/axe-core-%.tgz: | .venv/installed
	-cd .venv && npm pack --silent axe-core@$*
