PYTHON ?= python3
BIN := .venv/bin

# Packages are byte-compiled on first use. Unless that is kept, every server that a test starts does it all again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test warm lint bench accuracy

run: .venv/installed-run
	$(BIN)/bsde-lab serve $(ARGS)

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

# Does beforehand what the tests would otherwise wait for.
warm: .venv/installed-dev
	$(BIN)/python -m engine.kernels
	$(BIN)/python -c "import dashboard.page, panel.command, distributed, nbclient, playwright.sync_api, hypothesis, pytest"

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
	$(BIN)/python -m engine.kernels || true  # NumPy serves without them
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --editable ".[$*]"
	touch $@
