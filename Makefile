PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

# The tests start the command hundreds of times, and compiling it each time would double their length.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench

demo: $(VENV)/.installed
	$(BIN)/agewatch demo

test: $(VENV)/.installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 4 --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml tests/support/install-grafana-tools | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	tests/support/install-grafana-tools $(VENV)
	touch $@ $(VENV)/.installed
