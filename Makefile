PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
READY := .venv/.ready
PEER := .venv-peer/.ready

# The tests start Python hundreds of times, and must not compile MAS anew each time.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint drills bench requirements browser

demo: $(READY)
	@exec $(BIN)/python -m mas.demo $(PORT)

# Everything on SQLite, then all that touches the database again on PostgreSQL.
test: $(READY) browser
	$(BIN)/pytest -n 3 --dist worksteal -q
	TEST_DATABASE=postgresql $(BIN)/pytest -n 3 --dist worksteal -q -m database

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	MAS_DATA_DIR=.venv/lint $(BIN)/mypy
	$(BIN)/lint-imports
	MAS_DATA_DIR=.venv/lint DATABASE_URL= $(BIN)/python manage.py makemigrations --check --dry-run

drills: $(READY) browser
	DRILLS=long $(BIN)/pytest -q -s tests/drills
	DRILLS=long TEST_DATABASE=postgresql $(BIN)/pytest -q -s tests/drills -m database

# `make bench ONLY="intake feed"` runs some of them.
bench: $(READY) $(PEER) browser
	$(BIN)/python -m benchmarks $(ONLY)

# After a change of dependencies in pyproject.toml. Needs uv.
requirements:
	uv pip compile pyproject.toml --extra test --extra lint --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make requirements" -q -o requirements.txt

$(READY): pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -r requirements.txt
	$(BIN)/pip install -q --no-deps -e .
	@touch $@

$(PEER): benchmarks/peer-requirements.txt
	$(PYTHON) -m venv .venv-peer
	.venv-peer/bin/pip install -q -r $<
	@touch $@

browser: $(READY)
	@$(BIN)/python -m harness.browser
