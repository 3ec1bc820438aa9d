# Needs Python 3.11 or later, make and Node.js. Everything else is installed on first use.
PYTHON ?= python3
BIN := .venv/bin
DEMO := build/demo

.PHONY: demo test lint setup system-packages minizinc

demo: minizinc
	mkdir -p $(DEMO)
	$(BIN)/robustsched solve instances/plant/antibiotics-008.yaml --out $(DEMO)/plan.json
	$(BIN)/robustsched repair $(DEMO)/plan.json --contaminated ERY-002 --out $(DEMO)/repaired.json
	$(BIN)/robustsched check $(DEMO)/repaired.json

# Without a native MiniZinc the WebAssembly Gecode stands in, except when CI=true.
test: setup lint
	command -v minizinc >/dev/null || export ROBUSTSCHED_TEST_WASM_ONLY=1; \
	$(BIN)/pytest -q -rs -n 2 --dist worksteal

lint: .venv/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	npm exec --yes --package typescript@5.9.3 -- tsc --project robustsched/board

setup: .venv/.developing system-packages
	$(BIN)/robustsched solvers --install

system-packages:
	.ci/system-packages minizinc chromium

minizinc: .venv/.installed
	$(BIN)/robustsched solvers --install

.venv/.developing: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev,dask]'
	touch $@ .venv/.installed

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
	{ echo 'Python 3.11 or later is needed: make PYTHON=python3.11' >&2; exit 1; }
	$(PYTHON) -m venv .venv
