PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench accuracy

run: .venv/installed-run
	$(BIN)/bsde-lab serve $(ARGS)

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed-bench
	$(BIN)/python -m tests.benchmarks $(ARGS)

accuracy: .venv/installed-run
	$(BIN)/python -m tests.benchmarks accuracy

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed-run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m engine.kernels
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --editable ".[$*]"
	touch $@
