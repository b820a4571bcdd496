PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# What check-lowest runs. Between them, these use every dependency.
TESTS ?= tests/test_platforms.py tests/cli tests/data tests/reading tests/outside tests/evaluation tests/models \
	tests/kernels tests/live/outlook tests/releases tests/report tests/spec tests/store

.PHONY: demo test coverage lint docs examples bench bench-all replicate check-install check-lowest

unexport PYTHONDONTWRITEBYTECODE  # modules are compiled when first imported, not on install

demo: $(VENV)/.installed  ## install, run a small race, print its table, and draw its forecast
	$(BIN)/macroml run configs/demo.yaml
	$(BIN)/macroml table results/demo
	$(BIN)/macroml forecast configs/demo.yaml

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4

coverage: $(VENV)/.installed-dev  ## the lines and branches that no test reaches
	$(BIN)/pytest -n auto --maxprocesses 4 --cov macroml --cov-branch --cov-report term-missing:skip-covered

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.installed  ## the manual as a site, in build/site; a broken link is an error
	$(BIN)/pip install --quiet --no-compile --editable '.[docs]'
	rm -rf build/manual
	mkdir -p build/manual
	cp -R README.md CHANGELOG.md CONTRIBUTING.md docs build/manual
	$(BIN)/mkdocs build

examples: $(VENV)/.installed-dev  ## today's output, in the guides and the notebook
	$(BIN)/python tests/follow_guides.py --refresh
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python tests/refresh_notebook.py

bench: $(VENV)/.installed  ## the three kernels beside their libraries
	$(BIN)/python benchmarks/kernels.py

bench-all: bench  ## docs/performance.md and docs/methods.md, but for what needs another checkout or environment
	$(BIN)/pip install --quiet --editable '.[bench]'
	$(BIN)/python benchmarks/screening.py
	$(BIN)/python benchmarks/models.py
	$(BIN)/python benchmarks/engines.py
	$(BIN)/python benchmarks/path_models.py
	$(BIN)/python benchmarks/densities.py
	$(BIN)/python benchmarks/bands.py
	$(BIN)/python benchmarks/size.py
	$(BIN)/python benchmarks/scaling.py
	$(BIN)/python benchmarks/planning.py
	$(BIN)/python benchmarks/commands.py
	$(BIN)/python benchmarks/big_table.py
	$(BIN)/python benchmarks/reading.py
	$(BIN)/python benchmarks/vintages.py
	$(BIN)/python benchmarks/factor_model.py
	$(BIN)/python benchmarks/rounds.py
	$(BIN)/python benchmarks/desk.py
	$(BIN)/python benchmarks/kept_backtest.py

replicate: $(VENV)/.installed  ## the runs and tables behind docs/replication.md
	PATH="$(abspath $(BIN)):$$PATH" bash replication/replicate.sh

check-install:  ## a wheel and a git URL, each in a clean environment outside the checkout
	PYTHON=$(PYTHON) bash tests/check_install.sh

check-lowest:  ## the tests in TESTS, with every dependency at its lower bound
	PYTHON=$(PYTHON) bash tests/check_lowest.sh $(TESTS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("macroml needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@ $(VENV)/.installed
