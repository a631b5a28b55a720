# Every target sets up what it needs in .venv, from the versions in requirements/.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo setup setup-fpga test test-fpga lint lock clean

demo: setup
	$(BIN)/lsdq demo -o build/demo

setup: .venv/dev.installed

setup-fpga: .venv/fpga.installed

# The workers fill the cores already.
test test-fpga: export OPENBLAS_NUM_THREADS := 1

test: setup
	$(BIN)/pytest -n auto --maxprocesses 8

test-fpga: setup-fpga
	$(BIN)/pytest -m fpga -n auto --maxprocesses 4

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "lsdq needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/dev.installed: requirements/dev.txt pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --requirement requirements/dev.txt
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

.venv/fpga.installed: requirements/fpga.txt .venv/dev.installed
	$(BIN)/pip install --quiet --requirement requirements/fpga.txt
	touch $@

# Needs uv. Versions already locked stay unless pyproject.toml rules them out.
UV ?= uv
LOCK := $(UV) pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate
lock:
	$(LOCK) --extra dev --extra fpga --output-file requirements/fpga.txt
	$(LOCK) --extra dev --constraint requirements/fpga.txt --output-file requirements/dev.txt

clean:
	rm -rf .venv build dist
