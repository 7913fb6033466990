PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench faults bundle

demo: .venv/.demo
	$(BIN)/pressledger demo $(ARGS)

# Four at once even on two cores, since many tests mostly wait for a peer or the disk.
test: .venv/.dev .venv/wheels
	$(BIN)/pytest -n 4 --dist loadfile $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	MYPYPATH=deploy $(BIN)/mypy --cache-dir .mypy_cache/deploy deploy/*.py
	$(BIN)/lint-imports

# The long campaign. SEED=N repeats an earlier one's choices.
faults: SEED := $(shell date +%s)
faults: KILLS := 200
faults: .venv/.dev
	FAULTS_SEED=$(SEED) FAULTS_KILLS=$(KILLS) $(BIN)/pytest tests/faults $(ARGS)

bench: .venv/.dev
	PYTHONPATH=tests $(BIN)/python -m benchmarks $(ARGS)

bundle:
	$(PYTHON) deploy/bundle.py $(ARGS)

# What the tests of installing install, fetched here so that no test needs a network.
.venv/wheels: .venv/.dev
	rm -rf $@ $@.part
	$(BIN)/python deploy/bundle.py --wheels-only $@.part
	mv $@.part $@

# One stamp for each extra, so that the demo does not wait for the test tools.
.venv/.%: pyproject.toml constraints.txt
	@echo 'Installing into .venv, which takes a minute or so the first time ...'
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[$*]'
	@touch $@
