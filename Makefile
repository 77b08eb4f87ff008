PYTHON ?= python3
PARAMS =
OUT =

PY = .venv/bin/python
# The pinned packages have wheels for these versions of Python. Others would compile, and fail.
SUPPORTED = import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14))

.PHONY: help install figures test test-slow test-browser lint lab html outputs benchmark
# Two installs into one .venv must not run at once.
.NOTPARALLEL:

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-13s %s\n", $$1, $$2 }' Makefile

# Install what pyproject.toml lists under this name in [tool.invgame.needs], unless it is there.
needs-%:
	@$(PY) -c 'import pip; $(SUPPORTED)' 2>/dev/null || { \
		$(PYTHON) -c '$(SUPPORTED)' 2>/dev/null || { \
			echo "invgame needs Python 3.11 to 3.14, but $(PYTHON) gives: $$($(PYTHON) -V 2>&1)"; \
			echo "Name another one, as in: make install PYTHON=python3.12"; exit 1; }; \
		echo "Making .venv"; $(PYTHON) -m venv --clear .venv; } >&2
	@$(PY) scripts/install.py $* >&2

install: needs-everything ## Set up .venv in full; each other target installs only what it needs

# A file of the user's own may be in Parquet.
figures: needs-figures $(if $(findstring _path,$(PARAMS)),needs-parquet) ## Make the exhibits; takes PARAMS="-p slack 0.1" and OUT=dir
	@$(PY) -m invgame figures --out "$(or $(OUT),figures)" $(PARAMS)

# Two processes run the tests, so further threads for linear algebra would only get in their way.
test: needs-test needs-html ## Run the tests and doctests, except the slow ones and those in a browser
	OPENBLAS_NUM_THREADS=1 $(PY) -m pytest -n 2 --dist worksteal -m "not slow"

test-slow: needs-test needs-html ## Run the few tests that reinstall the package or repeat a long computation
	OPENBLAS_NUM_THREADS=1 $(PY) -m pytest -n 2 --dist worksteal -m slow

test-browser: needs-test-browser needs-html needs-lab ## Drive JupyterLab and the site in a browser; needs Chromium on PATH
	$(PY) -m pytest tests/browser

lint: needs-lint ## Check style with ruff, notebooks included, and types with mypy
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy

lab: needs-lab ## Open the start notebook in JupyterLab
	@$(PY) -m invgame lab $(PARAMS)

html: needs-html ## Build the notebooks and the manual into a site in build/html, or OUT=dir
	@$(PY) -m invgame html --out "$(or $(OUT),build/html)"

outputs: needs-outputs ## Run the notebooks, and store their outputs in them for a commit
	@$(PY) scripts/outputs.py

benchmark: needs-benchmark ## Run the benchmark notebook and print its report
	@$(PY) -m invgame run 13_benchmark --out build/benchmark $(PARAMS)
	@cat build/benchmark/benchmark.md
