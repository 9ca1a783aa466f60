PYTHON ?= python3
BIN := .venv/bin

.PHONY: run install programs test test-quick lint listings bench bench-all clean

run: install
	$(BIN)/maxtoll run examples

install: .venv/installed

programs:
	@PYTHON=$(PYTHON) tests/install-programs

test: programs .venv/installed-dev
	$(BIN)/pytest --numprocesses 4 --dist loadfile

test-quick: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m "not system and not slow"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

listings: .venv/installed-dev
	$(BIN)/python -m tests.test_public_interface
	$(BIN)/python -m tests.test_api_reference

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks.speed

bench-all: bench
	for name in first_answer cities rules congestion archives experiments soundness shared_tolls throughput scale releases soak reading; do $(BIN)/python -m benchmarks.$$name || exit; done

clean:
	rm -rf .venv dist

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "maxtoll needs Python 3.11 or later; try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch .venv/installed $@
