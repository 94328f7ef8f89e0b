PYTHON ?= python3
BIN := .venv/bin

.PHONY: run quick test test-slow test-long coverage lint docs validate benchmark

run: .venv/has-package
	$(BIN)/bayesorb fit two_observer_ascent --out reports/two_observer_ascent

quick: .venv/has-test
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow and not fit"

test: .venv/has-test
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow" $(PYTEST_FLAGS)

test-slow: .venv/has-test
	$(BIN)/pytest -n 2 -m "slow and not long" $(PYTEST_FLAGS)

test-long: .venv/has-test
	$(BIN)/pytest -n 2 -m long $(PYTEST_FLAGS)

coverage: .venv/has-test
	$(MAKE) test PYTEST_FLAGS="--cov --cov-report="
	$(BIN)/coverage report --fail-under=90

lint: .venv/has-lint .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# `make docs RUN_NOTEBOOKS=false` shows the notebooks without running them.
docs: .venv/has-docs .venv/has-test
	PATH="$(CURDIR)/$(BIN):$$PATH" NO_MKDOCS_2_WARNING=1 mkdocs build --strict
	$(BIN)/pytest tests/built_site.py

# `make validate TABLES="growth burns"` runs only those.
validate: .venv/has-benchmark .venv/has-validation
	$(MAKE) -f runs/validation/tables.mk

benchmark: .venv/has-benchmark .venv/release-2
	$(BIN)/python runs/benchmarks/peers.py --data $(BAYESORB_DATA)
	$(BIN)/python -m runs.benchmarks.arcs --data $(BAYESORB_DATA) --release .venv/release-2/bin/python
	$(BIN)/python -m runs.benchmarks.compilation
	$(BIN)/python runs/benchmarks/gravity.py
	$(BIN)/python runs/benchmarks/vectorised.py
	$(BIN)/python runs/benchmarks/own_nuts.py
	$(BIN)/python runs/benchmarks/scaling.py

.venv/release-2:
	$(PYTHON) -m venv $@
	$@/bin/pip install --quiet --prefer-binary "bayesorb[jpl] @ git+file://localhost$(CURDIR)@92af52b"

.venv/has-package: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --prefer-binary --editable .
	@touch $@

.venv/has-test .venv/has-lint .venv/has-docs .venv/has-validation .venv/has-benchmark: \
.venv/has-%: .venv/has-package
	$(BIN)/pip install --quiet --prefer-binary --editable ".[$*]"
	@touch $@
