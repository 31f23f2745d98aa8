PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
READY := .venv/.ready
# The generator and the fuzzer pin libraries of their own, so live apart.
TOOLS := .tools/bin

.PHONY: run test test-browser test-delivery lint format openapi sdks bench soak audit lock

run: $(READY)
	$(BIN)/lifebayes serve --port $(PORT)

# The tests start many processes, which would each compile the source if no bytecode is kept.
test: lint
	$(BIN)/python -m compileall -q service schemas
	$(BIN)/pytest --numprocesses 2 --dist worksteal

test-browser: $(READY)
	$(BIN)/pytest --numprocesses 2 tests/browser

test-delivery: sdks
	$(BIN)/pytest --numprocesses 2 tests/delivery

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

format: $(READY)
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

openapi: $(READY)
	$(BIN)/lifebayes openapi > openapi/openapi.json

sdks: .tools/.ready sdks/node_modules/.package-lock.json
	PATH="$(CURDIR)/$(TOOLS):$$PATH" openapi-python-client generate --path openapi/openapi.json \
		--config sdks/python.yml --meta setup --output-path sdks/python --overwrite --fail-on-warning
	cd sdks && npx openapi-ts --input ../openapi/openapi.json --output typescript --no-log-file

bench: $(READY)
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[bench]'
	$(BIN)/python -m benchmarks.targets
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.files
	$(BIN)/python -m benchmarks.refusals
	$(BIN)/python -m benchmarks.studies

soak: $(READY)
	$(BIN)/python -m benchmarks.soak

audit: $(READY)
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.coverage

lock: $(READY)
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra dev \
		--no-header --no-annotate pyproject.toml --output-file requirements.lock

$(READY): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"lifebayes needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12 run")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.lock
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@

.tools/.ready: sdks/tools.txt
	$(PYTHON) -m venv .tools
	$(TOOLS)/pip install --quiet --requirement $<
	touch $@

sdks/node_modules/.package-lock.json: sdks/package-lock.json
	cd sdks && npm ci --no-audit --no-fund
