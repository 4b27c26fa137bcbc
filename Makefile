PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
READY := .venv/.ready
PEER := .venv-peer/.ready
PYTEST := $(BIN)/pytest -q --maxschedchunk 1
ON_POSTGRESQL := ! $(BIN)/python -m tests.harness.programs has initdb || TEST_DATABASE=postgresql

# The tests start Python hundreds of times, and must not compile MAS anew each time.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint drills bench messages requirements programs

demo: $(READY)
	@exec $(BIN)/python -m mas.demo $(PORT)

# `make test THOROUGH=1`, as in CI, leaves out no repeat.
ifndef THOROUGH
FIRST_RUN := -m "not repeat"
# Where the databases differ most: locks, notices, plain SQL, search and backups.
SECOND_RUN := tests/database tests/tracks tests/api/test_intake.py tests/api/test_events.py \
	tests/monitoring/test_races.py tests/monitoring/test_heartbeats.py tests/patients \
	tests/escalation/responders/test_requests.py tests/escalation/test_bad_rows.py \
	tests/exchange/importer/test_job.py tests/operations/privacy \
	tests/operations/backup/test_backups.py
endif

# On SQLite, and then on PostgreSQL. Many tests wait for a real server, so workers outnumber cores.
test: $(READY) programs
	export TEST_RUN_FOLDER=$$(mktemp -d) && trap 'rm -rf "$$TEST_RUN_FOLDER"' EXIT && \
		$(PYTEST) -n 4 $(FIRST_RUN) && \
		{ $(ON_POSTGRESQL) $(PYTEST) -n 3 -m database $(SECOND_RUN); }
	@$(BIN)/python -m tests.harness.programs report

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	MAS_DATA_DIR=.venv/lint $(BIN)/mypy
	$(BIN)/lint-imports
	MAS_DATA_DIR=.venv/lint DATABASE_URL= $(BIN)/python manage.py makemigrations --check --dry-run

drills: $(READY) programs
	DRILLS=long $(BIN)/pytest -q -s tests/drills
	$(ON_POSTGRESQL) DRILLS=long $(BIN)/pytest -q -s tests/drills -m database

# `make bench ONLY="intake feed"` runs some of them.
bench: $(READY) $(PEER) programs
	$(BIN)/python -m benchmarks $(ONLY)

# After a change to any text that a user sees, or to a catalogue. Needs gettext.
messages: $(READY)
	$(BIN)/python -m tests.harness.messages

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

programs: $(READY)
	@$(BIN)/python -m tests.harness.programs
	@$(BIN)/python -m tests.harness.browser
