PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

# Where Python is told not to keep bytecode, each of the many processes would compile the source again.
COMPILE := $(BIN)/python -m compileall -q analysis drivers protocols rig sim

.PHONY: demo test campaign bench lint install-check lowest-check wheel-check install

demo: .venv/.installed
	$(BIN)/triborig demo

# Three workers keep two cores busy, since the tests in real time mostly wait.
test: .venv/.installed-dev
	@$(COMPILE)
	$(BIN)/pytest --numprocesses 3 --dist worksteal

campaign: .venv/.installed-dev
	@$(COMPILE)
	$(BIN)/python -m tests.campaign
	$(BIN)/python -m tests.campaign.kills

bench: .venv/.installed-bench
	@$(COMPILE)
	$(BIN)/python -m benchmarks.peers

install-check: .venv/.installed-dev
	$(BIN)/python -m tests.installed readme

lowest-check: .venv/.installed-dev
	$(BIN)/python -m tests.installed lowest

wheel-check: .venv/.installed-dev
	$(BIN)/python -m tests.installed wheel

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/.installed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "triborig needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/.installed

.venv/.installed-bench: .venv/.installed-dev
	$(INSTALL) --editable '.[bench]'
	@touch $@
