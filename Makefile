PYTHON ?= python3
PORT ?= 8000
NEWEST_PYTHON ?= python3.15
BIN := .venv/bin
READY := .venv/.ready
# The generator and the fuzzer pin libraries of their own, so live apart.
TOOLS := .tools/bin

# Each test process has a core to itself.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2
SCRIPTS := service/web eslint.config.js

.PHONY: run test test-slow test-browser test-delivery test-floors test-newest lint lint-js format format-js \
	openapi sdks sdk-java bench soak audit lock

run: $(READY)
	$(BIN)/lifebayes serve --port $(PORT)

# The tests start many processes, which would each compile the source if no bytecode is kept. A
# file's tests stay in one process, so share their servers.
test: lint
	$(BIN)/python -m compileall -q service schemas
	$(PYTEST) --dist loadfile -m 'not slow'

test-slow: $(READY)
	$(BIN)/python -m compileall -q service schemas
	$(PYTEST) --dist worksteal -m slow

test-browser: $(READY)
	$(PYTEST) tests/browser

test-delivery: $(READY) sdks sdk-java
	$(PYTEST) tests/delivery

# The tests stay in .venv, and drive a service that has the oldest libraries that it allows.
test-floors: $(READY)
	$(BIN)/pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .floors
	$(BIN)/uv pip install --quiet --python .floors --resolution lowest-direct --compile-bytecode \
		--requirements pyproject.toml --editable .
	INSTALLATION=.floors $(BIN)/pytest --exitfirst tests/installations

# The same tests drive a service on the newest Python.
test-newest: $(READY)
	$(BIN)/pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(NEWEST_PYTHON) .newest
	$(BIN)/uv pip install --quiet --python .newest --constraints requirements.lock --compile-bytecode \
		--editable .
	INSTALLATION=.newest $(BIN)/pytest --exitfirst tests/installations

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

lint-js: node_modules/.package-lock.json
	npx eslint --max-warnings 0 $(SCRIPTS)
	npx prettier --check $(SCRIPTS) sdks/tour.ts

format-js: node_modules/.package-lock.json
	npx prettier --log-level warn --write $(SCRIPTS) sdks/tour.ts

format: $(READY)
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

openapi: $(READY)
	$(BIN)/lifebayes openapi > openapi/openapi.json

sdks: .tools/.ready sdks/node_modules/.package-lock.json
	PATH="$(CURDIR)/$(TOOLS):$$PATH" openapi-python-client generate --path openapi/openapi.json \
		--config sdks/python.yml --meta setup --output-path sdks/python --overwrite --fail-on-warning
	cd sdks && npx openapi-ts --input ../openapi/openapi.json --output typescript --no-log-file
	cd sdks && npx openapi-typescript ../openapi/openapi.json --default-non-nullable=false --output lifebayes.d.ts

sdk-java: .tools/.ready
	rm -rf sdks/java
	$(TOOLS)/openapi-generator-cli generate --generator-name java --input-spec openapi/openapi.json \
		--config sdks/java.yml --output sdks/java >/dev/null

bench: $(READY)
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[bench]'
	$(BIN)/python -m benchmarks.speed.targets
	$(BIN)/python -m benchmarks.speed.few_failures
	$(BIN)/python -m benchmarks.speed.sampler
	$(BIN)/python -m benchmarks.speed.routes
	$(BIN)/python -m benchmarks.speed.structured
	$(BIN)/python -m benchmarks.speed.fleets
	$(BIN)/python -m benchmarks.speed.latent
	$(BIN)/python -m benchmarks.speed.files
	$(BIN)/python -m benchmarks.load.refusals
	$(BIN)/python -m benchmarks.speed.studies

soak: $(READY)
	$(BIN)/python -m benchmarks.load.soak

audit: $(READY)
	$(BIN)/python -m benchmarks.audit.accuracy
	$(BIN)/python -m benchmarks.audit.coverage
	$(BIN)/python -m benchmarks.audit.structured_coverage
	$(BIN)/python -m benchmarks.audit.sampling
	$(BIN)/python -m benchmarks.audit.subpopulations
	$(BIN)/python -m benchmarks.audit.adequacy
	$(BIN)/python -m benchmarks.audit.effects
	$(BIN)/python -m benchmarks.audit.pooling
	$(BIN)/python -m benchmarks.audit.records
	$(BIN)/python -m benchmarks.audit.repairs
	$(BIN)/python -m benchmarks.audit.forecasts
	$(BIN)/python -m benchmarks.audit.latent
	$(BIN)/python -m benchmarks.audit.latent_coverage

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

node_modules/.package-lock.json: package-lock.json
	npm ci --no-audit --no-fund

sdks/node_modules/.package-lock.json: sdks/package-lock.json
	cd sdks && npm ci --no-audit --no-fund
