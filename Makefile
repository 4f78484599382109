# Each target installs what it needs, so all of them work in a fresh clone.

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test lint bench campaign programs clean

demo: $(VENV)/.run
	$(BIN)/cablewatch demo $(ARGS)

test: $(VENV)/.dev programs
	$(BIN)/pytest -q -n 2 --dist worksteal $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.dev programs
	$(BIN)/python -m benchmarks $(ARGS)

campaign: $(VENV)/.dev
	$(BIN)/python -m tests.campaign $(ARGS)

programs:
	@sh .ci/install-programs

clean:
	rm -rf $(VENV) build dist *.egg-info

# Debian ships Python without the part that puts pip into a virtual environment.
$(BIN)/pip:
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh .ci/install-programs python3-venv
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable '.[dev]'
	@touch $@ $(VENV)/.run
