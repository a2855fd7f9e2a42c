# Each target sets up what it needs in .venv. Needs Python 3.11 or later; the tests also need chromium and nginx.
PYTHON ?= python3
BIN := .venv/bin
# uv is quicker, but only pip knows of a mirror that is set in pip.conf.
install = $(BIN)/uv pip install --python $(BIN)/python --quiet --only-binary :all: $(1) \
	|| $(BIN)/python -m pip install --quiet --no-compile --only-binary :all: $(1)
# Bytecode makes every start quicker, but the libraries' own tests need none.
BYTECODE := $(BIN)/python -m compileall -qq -j 0 -x /tests/ .venv/lib spatialvs_core || true
PIN := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate

.PHONY: run test test-quick pytest lint test-slow bench validate pins compiled

run: .venv/installed
	$(BIN)/spatialvs serve $(ARGS)

test: .venv/installed-dev
	$(MAKE) --no-print-directory --jobs 2 lint compiled
	$(MAKE) --no-print-directory pytest

# Files are handed out in their own order, which puts the browser's first: they have few tests, but long ones.
pytest: .venv/installed-dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

QUICK := tests/model/laplace tests/model/effects tests/model/test_fit.py tests/study/measure tests/study/join \
	tests/results tests/dashboard tests/service/store tests/test_analysis.py tests/test_api.py tests/test_docs.py \
	tests/test_public_surface.py tests/test_settings.py
test-quick: compiled
	$(MAKE) --no-print-directory pytest ARGS="$(QUICK) $(ARGS)"

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

test-slow: compiled
	OMP_NUM_THREADS=1 $(BIN)/pytest -m slow $(ARGS)

bench: compiled
	$(BIN)/python -m benchmarks $(ARGS)

validate: compiled
	$(BIN)/python -m benchmarks.validation $(ARGS)

# After a change to the dependencies in pyproject.toml. ARGS=--upgrade moves every pin.
pins: $(BIN)/uv
	$(PIN) pyproject.toml --extra dask --output-file requirements.txt $(ARGS)
	$(PIN) pyproject.toml --extra dask --extra dev --constraint requirements.txt --output-file requirements-dev.txt $(ARGS)

compiled: .venv/installed-dev
	$(BIN)/python -m compileall -q spatialvs_core
	$(BIN)/python -c "from spatialvs_core.model import warm_up; warm_up()"

$(BIN)/uv:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'Needs Python 3.11 or later: make PYTHON=python3.12')"
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

.venv/installed: requirements.txt pyproject.toml | $(BIN)/uv
	$(call install,-r requirements.txt -e .) \
	|| { echo "The tested versions did not install here. Trying the newest that have wheels."; $(call install,-e ".[dask]"); }
	$(BYTECODE)
	touch $@

.venv/installed-dev: requirements-dev.txt pyproject.toml | $(BIN)/uv
	$(call install,-r requirements-dev.txt -e .)
	$(BYTECODE)
	touch $@
