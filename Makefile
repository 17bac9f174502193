# A shorthand for the commands of the README and of docs/development.md.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: install demo test quick lint docs

install: .venv/installed

demo: .venv/installed
	$(BIN)/lattice run configs/demo.toml --out outputs/demo --overwrite

test: .venv/installed-dev
	$(BIN)/python -m pytest --numprocesses 2

quick: .venv/installed-dev
	$(BIN)/python -m pytest --numprocesses 2 -m "not slow"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/installed-dev
	$(BIN)/mkdocs build

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable ".[dev]"
	touch $@ .venv/installed
