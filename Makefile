PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint wheel benchmark

run: .venv/.base
	$(BIN)/python -m studies.level_sets

# Idle threads would spin, and starve the other worker.
test: .venv/.dev
	OMP_NUM_THREADS=1 OMP_WAIT_POLICY=PASSIVE $(BIN)/pytest -n 2 --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: .venv/.base
	.ci/check-wheel

benchmark: .venv/.peers
	$(BIN)/python -m benchmarks.speed

.venv/.base: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e .
	touch $@

.venv/.dev .venv/.peers: .venv/.%: .venv/.base
	$(BIN)/pip install --quiet -c constraints.txt -e '.[dev,$*]'
	touch $@
