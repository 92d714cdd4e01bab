PYTHON ?= python3
DESK ?= out/my-desk
BIN := .venv/bin

.PHONY: open demo test quick lint bench docs pictures

open: .venv/has-base
	@$(BIN)/shadow open $(DESK) $(ARGS)

demo: .venv/has-base
	@$(BIN)/shadow demo --all --out out/demo

test: .venv/has-test
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

quick: .venv/has-test
	$(BIN)/python -m pytest -q --ignore tests/runs --ignore tests/history --ignore tests/workbench

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/has-bench
	$(BIN)/python benchmarks/run.py $(ARGS)

docs: .venv/has-base
	$(BIN)/python docs/generate.py

pictures: .venv/has-test
	SHADOW_PICTURES=docs/pictures $(BIN)/python -m pytest -q tests/workbench/test_close.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "Shadow needs Python 3.11 to 3.14: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/has-base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	@touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[$*]'
	@touch $@ .venv/has-base
