PYTHON ?= python3
BIN := .venv/bin
BY_PIP := $(BIN)/pip install --quiet --no-compile -e .
BY_UV := $(BIN)/pip install --quiet uv && $(BIN)/uv pip install --quiet --python $(BIN)/python -e .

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

# uv installs several times as fast as pip, but reads none of pip's settings. So pip does the work
# where it has been given an index of its own, and where uv fails. Neither compiles the libraries'
# modules, most of which are never imported.
.venv/has-product: pyproject.toml cdnbench/__init__.py | $(BIN)/python
	@echo "Installing cdnbench into .venv"
	@if $(BIN)/pip config list | grep -E '\.(index-url|no-index)=' >/dev/null || ! ($(BY_UV)); then \
		$(BY_PIP); \
	fi
	touch $@

.venv/has-dev: pyproject.toml cdnbench/__init__.py | $(BIN)/python
	$(BIN)/pip install --quiet -e '.[dev]'
	touch $@ .venv/has-product
