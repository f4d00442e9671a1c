# Each target sets up what it needs first: system packages, then the virtual environment.

PYTHON ?= python3
BIN := .venv/bin
C_SOURCES := $(wildcard rtsep/export/c/*.c)
# The plugin formats fix their functions' arguments, and not every one is needed.
C_WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes -Wvla -Wno-unused-parameter

.PHONY: demo test quick lint demo-packages test-packages

demo: .venv/core-installed
	$(BIN)/rtsep demo

test: .venv/test-installed | test-packages
	$(BIN)/pytest --numprocesses 3 --dist worksteal

quick: .venv/test-installed | test-packages
	$(BIN)/pytest --numprocesses 3 --dist worksteal -m "not slow"

lint: .venv/test-installed | test-packages
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	clang-format --style=file:rtsep/export/c/.clang-format --dry-run --Werror $(C_SOURCES) rtsep/export/c/*.h examples/*.c
	$(CC) -std=c11 -O3 -Werror $(C_WARNINGS) -DPREFIX=lint -r -o .venv/lint.o $(C_SOURCES)
	cppcheck --quiet --error-exitcode=1 --enable=warning,portability,performance -DPREFIX=lint -D__x86_64__ $(C_SOURCES)

# Without PortAudio the demo writes files instead of playing, so it goes on if the installation fails.
demo-packages:
	@PYTHON="$(PYTHON)" sh tools/system_packages.sh demo || true

test-packages:
	@PYTHON="$(PYTHON)" sh tools/system_packages.sh test

$(BIN)/pip: | demo-packages
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("rtsep needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/core-installed: pyproject.toml | $(BIN)/pip
	@echo "Installing rtsep and its Python dependencies into .venv"
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/test-installed: pyproject.toml | $(BIN)/pip
	@echo "Installing rtsep and the Python packages for its tests into .venv"
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[test]'
	@touch $@ .venv/core-installed
