PYTHON ?= python3
BIN := .venv/bin

# The harness starts many processes, and without .pyc files each would compile the source anew.
export PYTHONDONTWRITEBYTECODE :=

.PHONY: run test lint api

run: .venv/has-product
	$(BIN)/cdnbench evaluate

test: .venv/has-dev
	$(BIN)/pytest -n auto --dist loadfile

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

api: .venv/has-product
	$(BIN)/python docs/make_api.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Most of the libraries' modules are never imported, so they are compiled on first use.
.venv/has-product: pyproject.toml cdnbench/__init__.py | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile -e .
	touch $@

.venv/has-dev: pyproject.toml cdnbench/__init__.py | $(BIN)/python
	$(BIN)/pip install --quiet -e '.[dev]'
	touch $@ .venv/has-product
