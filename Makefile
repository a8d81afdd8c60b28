# Each target installs what it needs into .venv. Only Python 3.11 or later is expected.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadscope
FLOORS := $(VENV)/floors
LOOPS := $(wildcard library/tapsmith/solver/numerics/compiled/*.[ch])
BIOME := npx --yes @biomejs/biome@2.6.11

.PHONY: run example test test-long test-floors lint bench constraints

run: $(VENV)/.run
	$(BIN)/tapsmith serve $(ARGS)

# Makes a recording with mains hum, cleans it, and draws before and after.
example: $(VENV)/.run
	mkdir -p example
	rm -f example/run.csv
	$(BIN)/python examples/heartbeat.py example/run.csv
	$(BIN)/tapsmith clean example/run.csv --out example/clean.csv
	$(BIN)/python examples/heartbeat.py example/run.csv --compare example/clean.csv \
		--picture example/cleaning.png

test: $(VENV)/.test
	$(PYTEST) -m 'not long' $(ARGS)

test-long: $(VENV)/.test
	$(PYTEST) -m long $(ARGS)

# The library, each kind of file and each command, on the oldest dependencies that are allowed.
test-floors: $(FLOORS)/.installed
	env -u PYTHONDONTWRITEBYTECODE OPENBLAS_NUM_THREADS=1 \
		$(FLOORS)/bin/python -m pytest -n 2 --dist loadscope -m 'not long' \
		tests/library tests/cli tests/formats/recordings tests/formats/test_plot.py \
		tests/store/test_backup.py $(ARGS)

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	@command -v npx > /dev/null || \
		{ echo "Linting the page's scripts needs Node.js with npm: apt install nodejs npm"; exit 1; }
	$(BIOME) ci --error-on-warnings

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ARGS)

# Pins the newest versions that install together.
constraints:
	$(PYTHON) -m venv --clear $(VENV)
	$(BIN)/python -m pip install --quiet -e '.[test,bench]'
	$(BIN)/python -m pip list --format freeze --exclude-editable --exclude pip \
		--exclude setuptools > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Tapsmith needs Python 3.11 or later: try make PYTHON=python3.11"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt $(LOOPS) | $(BIN)/python
	$(INSTALL) -e .
	@touch $@

$(VENV)/.test $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt $(LOOPS) | $(BIN)/python
	$(INSTALL) -e '.[$*]'
	@touch $@

# Each `name>=floor` in pyproject.toml becomes `name==floor`.
$(FLOORS)/.installed: pyproject.toml | $(BIN)/python
	$(PYTHON) -m venv --clear $(FLOORS)
	sed -nE 's/^ +"([a-z0-9-]+)>=([0-9.]+).*/\1==\2/p' pyproject.toml > $(FLOORS)/floors.txt
	$(FLOORS)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
		-c $(FLOORS)/floors.txt -e . \
		lvm-read pandas pyedflib pynwb pytest pytest-timeout pytest-xdist xarray xlsxwriter
	@touch $@
