PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

NEWEST_PYTHON ?= 3.15

.PHONY: demo test test-slow test-all test-lowest test-newest lint docs benchmark

demo: $(READY)
	$(BIN)/thresholdmix compare --seed 1

# The tests fill every core themselves, so further threads would only wait for each other.
pytest_in = OPENBLAS_NUM_THREADS=1 $(1)/pytest --numprocesses=auto --dist=worksteal -q
PYTEST := $(call pytest_in,$(BIN))
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --prerelease=disallow --editable '.[test]'

test: $(READY)
	$(PYTEST) -m "not slow"

test-slow: $(READY)
	$(PYTEST) -m slow

test-all: $(READY)
	$(PYTEST)

# Old libraries call their own newer dependencies by outdated names, which is not ours to mend.
test-lowest: $(READY)
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/lowest
	$(INSTALL) --python build/lowest --resolution lowest-direct
	$(call pytest_in,build/lowest/bin) -m "not slow" -W ignore::DeprecationWarning

test-newest: $(READY)
	rm -rf build/newest
	micromamba create --quiet --yes --prefix $(CURDIR)/build/newest --channel conda-forge python=$(NEWEST_PYTHON)
	$(INSTALL) --python build/newest/bin/python
	$(call pytest_in,build/newest/bin) -m "not slow"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python docs/check_docstrings.py

docs: $(READY)
	rm -rf docs/reference/python build/docs build/jupyter_execute
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet docs build/docs
	$(BIN)/python docs/check_guides.py
	@echo "The manual is build/docs/index.html"

# For example: make benchmark SECTIONS="speed first_use" AGAINST=HEAD~3
benchmark: $(READY)
	$(BIN)/python -m benchmarks $(SECTIONS) $(if $(AGAINST),--against $(AGAINST))

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("thresholdmix needs Python 3.11 or later; name one with: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
