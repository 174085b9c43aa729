PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Set-up leaves modules to be compiled on first use, so the result must be kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: bench demo test test-long setup verify
.DEFAULT_GOAL := demo

setup: $(VENV)/ready

$(VENV)/ready: pyproject.toml scripts/setup.sh
	PYTHON="$(PYTHON)" sh scripts/setup.sh "$(VENV)"
	touch $@

demo: setup
	$(BIN)/svocert run examples/spring.toml examples/spring.csv --out out/demo
	$(BIN)/svocert crosscheck examples/spring.toml examples/spring.csv
	$(BIN)/svocert mmac examples/msd_stable.toml --true k=6 --duration 3 --out out/loop
	@$(BIN)/svocert report out/demo
	@$(BIN)/svocert report out/loop

test: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n auto --dist worksteal

test-long: setup
	$(BIN)/pytest -q -n auto --dist worksteal --long

verify: setup
	sh scripts/coq.sh
	$(MAKE) -s -j2 -C certificates/verified BUILD="$(CURDIR)/build/verified"
	install build/verified/svocert-verified $(BIN)
	$(BIN)/pytest -q -n auto --dist worksteal tests/certificates/verified
	$(BIN)/pytest -q -n auto --dist worksteal --verified \
		tests/certificates/checker tests/exact/test_splitting.py $(addprefix tests/svocert/_audit/test_,audit.py ellipsoids.py hypotheses.py)

bench: setup
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[bench]'
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/run.py $(ONLY)
