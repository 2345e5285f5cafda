PYTHON ?= python3
BIN = .venv/bin
PYTEST = -m pytest -n auto --maxprocesses 4 --dist worksteal
NEWEST_PYTHON = 3.15

.PHONY: demo test test-all test-newest-python test-oldest-dependencies lint bench

demo: .venv/runnable
	@mkdir -p build
	$(BIN)/bsp generate rmat --scale 18 --output build/demo.txt
	$(BIN)/bsp run pagerank build/demo.txt --workers 2 --output build/ranks.csv --stats build/demo.json
	@$(BIN)/python -c "$$DEMO_SUMMARY"

define DEMO_SUMMARY
import csv, json
rows = sorted(csv.DictReader(open("build/ranks.csv")), key=lambda row: -float(row["rank"]))
print("\nThe top vertices by PageRank (build/ranks.csv has all):\n\n  vertex      rank")
for row in rows[:10]:
    print(f"{row['vertex']:>8}  {float(row['rank']):.6f}")
run = json.load(open("build/demo.json"))
print("\n{vertices:,} vertices, {edges:,} edges, {supersteps} supersteps on two workers".format(**run))
print("{total:.2f} s in all: load {load:.2f} s, compile {compile:.2f} s, supersteps {supersteps:.2f} s".format(**run["seconds"]))
endef
demo: export DEMO_SUMMARY := $(DEMO_SUMMARY)

test: .venv/installed
	$(BIN)/python $(PYTEST) -m "not slow"

# Adds the tests that take long, or that need a server, a browser or network namespaces.
test-all: test
	$(BIN)/python $(PYTEST) -m slow

test-newest-python: build/newest/installed
	build/newest/bin/python $(PYTEST) tests/compiler --ignore tests/compiler/test_operands.py

test-oldest-dependencies: build/oldest/installed
	build/oldest/bin/python $(PYTEST) tests/graph tests/io tests/comm tests/service tests/engine/test_deep_values.py

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# For the options and for how the peers are found: make bench ARGS=--help
bench: .venv/installed
	@$(BIN)/python -m benchmarks.compare $(ARGS)

# Only what running bsp needs.
.venv/runnable: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	touch $@

# The same environment, with the tools for tests, linting and benchmarks.
.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/runnable

build/newest/installed: pyproject.toml
	rm -rf $(@D)
	if command -v python$(NEWEST_PYTHON); then python$(NEWEST_PYTHON) -m venv $(@D); \
	else micromamba create --quiet --yes --prefix $(abspath $(@D)) --channel conda-forge python=$(NEWEST_PYTHON) pip; fi
	$(@D)/bin/python -m pip install --quiet --editable '.[test,networkx]'
	touch $@

# Each "name>=version" of pyproject.toml becomes "name==version".
build/oldest/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	sed -nE 's/.*"([a-z-]+)>=([0-9.]+).*/\1==\2/p' pyproject.toml > $(@D)/constraints.txt
	$(@D)/bin/python -m pip install --quiet --constraint $(@D)/constraints.txt --editable '.[test,pandas,networkx,scipy]' polars
	touch $@
