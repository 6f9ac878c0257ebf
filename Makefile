PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= dev,docs
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
PLUGINS := $(patsubst %/pyproject.toml,%,$(wildcard plugins/*/pyproject.toml))
PROJECTS := pyproject.toml $(PLUGINS:=/pyproject.toml) cfld_core/version.py
SOURCES := cfld_core $(wildcard plugins/standard/*/src) $(PLUGINS:=/src)
PYTEST := $(BIN)/python -m pytest
ON_TWO_CORES := -n 2 --dist worksteal

# Without a cache of bytecode, each of the many processes that the tests start would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

# Left to itself, pip would compile every file that it installs, on one core. It would also install the build tools
# afresh for each distribution. Setuptools is among those tools because odfpy has no wheel.
PIP_INSTALL = $(BIN)/python -m pip install --quiet --no-compile $(PIP_FLAGS)
INSTALL_EDITABLE = $(PIP_INSTALL) --no-build-isolation
define CREATE_VENV
test -e $(VENV)/pyvenv.cfg || $(PYTHON) -m venv $(VENV)
$(PIP_INSTALL) "hatchling>=1.27" editables "setuptools>=70.1"
endef

.PHONY: setup demo kernels test test-browser test-docs test-install test-long test-lowest lint docs dist bench

setup: $(VENV)/installed

$(VENV)/installed: $(PROJECTS)
	$(CREATE_VENV)
	$(INSTALL_EDITABLE) -e ".[$(EXTRAS)]" $(addprefix -e ./,$(PLUGINS))
	$(BIN)/python -m compileall -q $(SOURCES)
	-$(BIN)/python -m compileall -qq -j 0 -x '/tests/' $(VENV)/lib
	touch $@

# The first plan comes from SCIP, because lifted-bb has to compile its kernels before its first solve.
demo: $(VENV)/installed-for-demo
	$(BIN)/cfld solve examples/riverton --solver scip-oa
	$(INSTALL_EDITABLE) -e . -e ./plugins/lifted-bb -e ./plugins/heuristics
	$(BIN)/cfld compare examples/riverton --solvers lifted-bb,scip-oa,scip-oa-iterative,local-search,greedy --time-limit 5

$(VENV)/installed-for-demo: $(PROJECTS)
	$(CREATE_VENV)
	$(INSTALL_EDITABLE) -e . -e ./plugins/scip-oa
	touch $@

# This fills the cache of lifted-bb. Otherwise each test process that starts meanwhile compiles the kernels too.
kernels: setup
	$(BIN)/python tools/compile_kernels.py

test: kernels
	$(PYTEST) $(ON_TWO_CORES)

test-long: kernels
	$(PYTEST) $(ON_TWO_CORES) -m long

# Needs Chromium or Chrome, on PATH or named in CFLD_BROWSER.
test-browser: kernels
	$(PYTEST) -m browser plugins/report plugins/rollout plugins/workbench

test-docs: docs
	$(PYTEST) -m site tests/test_site.py

test-install: dist
	$(PYTEST) $(ON_TWO_CORES) -m install tests/test_install.py

# The same tests, with every dependency at the lowest version that a pyproject.toml admits.
# The linters are left out, since they need a later Rich than cfld does.
test-lowest:
	mkdir -p build
	grep -hoE '"[a-z0-9-]+>=[0-9.]+"' pyproject.toml $(PLUGINS:=/pyproject.toml) | grep -v cfld- | tr -d '"' | sed 's/>=/==/' > build/lowest.txt
	$(MAKE) test test-long test-browser VENV=build/lowest EXTRAS=test PIP_FLAGS="--constraint build/lowest.txt"

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(SOURCES) benchmarks tools
	$(BIN)/lint-imports
	$(PYTEST) -q tests/test_imports.py

# To read and search the site, run: python3 -m http.server --bind 127.0.0.1 --directory build/site
docs: setup
	$(BIN)/zensical build --clean --strict

# Each wheel is built from its sdist, which shows that the sdist is complete.
dist: setup
	rm -rf dist
	for package in . $(PLUGINS); do $(BIN)/python -m build --no-isolation --outdir dist $$package > /dev/null || exit 1; done

bench: setup
	for script in race speed studies questions reading report roads forecasts workbench limited; do $(BIN)/python benchmarks/$$script.py || exit 1; done
