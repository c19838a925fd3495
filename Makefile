PYTHON ?= python3
JOB ?= kagome-j1j2j3
RANKS ?= 2
SEED ?= 1
COUNT ?= 100

BIN := .venv/bin
# The environment's own launcher, which matches its MPI library.
export PATH := $(CURDIR)/$(BIN):$(PATH)
INSTALL = $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist loadfile

.PHONY: run test test-all lint bench census clean-cache

run: .venv/.run
	$(BIN)/mpirun -n $(RANKS) $(BIN)/tileworm run $(JOB)

test: .venv/.dev
	$(PYTEST) -m "not slow"

test-all: .venv/.dev
	$(PYTEST)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.bench
	$(BIN)/python -m benchmarks $(ONLY)

census: .venv/.run
	$(BIN)/python -m benchmarks.census --seed $(SEED) --count $(COUNT) $(CENSUS)

clean-cache:
	find . -path ./.venv -prune -o -name '*.nb[ic]' -exec rm {} +

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[mpich]'
	touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[mpich,$*]'
	touch $@ .venv/.run
