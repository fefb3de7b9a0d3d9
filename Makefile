PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test test-slow test-all lint docs benchmark

demo: $(READY)
	$(BIN)/thresholdmix compare --seed 1

# The tests fill every core themselves, so further threads would only wait for each other.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses=auto --dist=worksteal -q

test: $(READY)
	$(PYTEST) -m "not slow"

test-slow: $(READY)
	$(PYTEST) -m slow

test-all: $(READY)
	$(PYTEST)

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
