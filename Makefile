PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
PLUGINS := $(patsubst %/pyproject.toml,%,$(wildcard plugins/*/pyproject.toml))
SOURCES := cfld_core $(wildcard plugins/standard/*/src) $(PLUGINS:=/src)

.PHONY: demo test test-browser test-install test-long test-lowest lint dist bench setup

setup: $(VENV)/installed

$(VENV)/installed: pyproject.toml $(PLUGINS:=/pyproject.toml)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet $(PIP_FLAGS) -e ".[dev]" $(addprefix -e ./,$(PLUGINS))
	$(BIN)/python -m compileall -q $(SOURCES)
	touch $@

demo: setup
	$(BIN)/cfld solve examples/riverton
	$(BIN)/cfld compare examples/riverton --time-limit 5

test: setup
	$(BIN)/python -m pytest -n 2 --dist worksteal

# Needs Chromium or Chrome, on PATH or named in CFLD_BROWSER.
test-browser: setup
	$(BIN)/python -m pytest -m browser

test-long: setup
	$(BIN)/python -m pytest -n 2 --dist worksteal -m long

test-install: dist
	$(BIN)/python -m pytest -n 2 -m install

# The same tests, with every dependency at the lowest version that a pyproject.toml admits.
test-lowest:
	mkdir -p build
	grep -hoE '"[a-z0-9-]+>=[0-9.]+"' pyproject.toml $(PLUGINS:=/pyproject.toml) | grep -v cfld- | tr -d '"' | sed 's/>=/==/' > build/lowest.txt
	$(MAKE) test test-long test-browser VENV=build/lowest PIP_FLAGS="--constraint build/lowest.txt"

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(SOURCES) benchmarks
	$(BIN)/python -m pytest -q tests/test_imports.py

dist: setup
	rm -rf dist
	for package in . $(PLUGINS); do $(BIN)/python -m build --no-isolation --outdir dist $$package > /dev/null || exit 1; done

bench: setup
	for script in race speed questions reading report; do $(BIN)/python benchmarks/$$script.py || exit 1; done
