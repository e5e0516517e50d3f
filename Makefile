# Every target sets up what it needs in .venv. Only Python 3.11 or later must be there.

PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11 python; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)
BIN := .venv/bin

.PHONY: demo install test test-slow lint bench constraints

demo: install
	$(BIN)/gridlane demo

install: .venv/has-gridlane

test: .venv/has-test
	$(BIN)/gridlane assign app/gridlane/examples/corridor/roads.toml >/dev/null  # compiles the kernels once for all tests
	$(BIN)/pytest -m "not slow" -n auto --maxprocesses 4

test-slow: .venv/has-test
	$(BIN)/pytest -m slow

lint: .venv/has-lint .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/has-bench
	$(BIN)/python -m benchmarks $(ONLY)

# Pins the newest versions that fit together. Run it with the oldest Python that is supported.
constraints:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/pip install --quiet '.[test,lint,bench]' hatchling editables
	build/pins/bin/pip list --format=freeze --exclude gridlane --exclude pip > constraints.txt

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "Gridlane needs Python 3.11 or later. Name it: make PYTHON=..." >&2; exit 2; }
	$(PYTHON) -m venv .venv

.venv/has-gridlane: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[$*]'
	@touch $@
