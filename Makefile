# Each target installs what it needs, so all of them work in a fresh clone.

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
COUNTERPARTS := build/interop
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test oldest interop lint bench campaign compiled programs clean

demo: $(VENV)/.run
	$(BIN)/cablewatch demo $(ARGS)

# Three workers on two cores, since many tests wait for a server.
test: $(VENV)/.dev programs compiled
	$(BIN)/pytest -q -n 3 --dist worksteal $(ARGS)

# In an environment of its own, with each dependency at the lowest version that pyproject.toml allows.
oldest: programs
	$(PYTHON) -m venv --clear build/oldest
	$(PYTHON) tests/rigs/floors.py > build/oldest/floors.txt
	build/oldest/bin/pip install --quiet --constraint build/oldest/floors.txt --editable '.[dev]'
	build/oldest/bin/pytest -q -n 3 --dist worksteal $(ARGS)

interop: $(VENV)/.dev programs compiled $(COUNTERPARTS)/.installed
	$(BIN)/pytest -q -n 2 --dist worksteal tests/interop/test_*.py $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.dev programs
	$(BIN)/python -m benchmarks $(ARGS)

campaign: $(VENV)/.dev
	$(BIN)/python -m tests.campaign $(ARGS)

# Once, and not by each worker and each daemon that a test starts.
compiled: $(VENV)/.dev
	@$(BIN)/python -m compileall -q monitor cablewatch simulators
	CABLEWATCH_CACHE_DIR=$${CABLEWATCH_CACHE_DIR:-build/cache} $(BIN)/cablewatch prepare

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

# Other people's implementations. One is GPL, so they stay out of the virtual environment and run as programs.
$(COUNTERPARTS)/.installed: tests/interop/counterparts/package.json tests/interop/counterparts/requirements.txt | $(BIN)/pip
	@command -v npm >/dev/null || sh .ci/install-programs nodejs npm
	rm -rf $(COUNTERPARTS) && mkdir -p $(COUNTERPARTS) && cp $^ $(COUNTERPARTS)
	npm install --prefix $(COUNTERPARTS) --no-package-lock --ignore-scripts --no-audit --no-fund --loglevel error
	$(PIP) --target $(COUNTERPARTS)/python --no-deps --requirement $(COUNTERPARTS)/requirements.txt
	@touch $@
