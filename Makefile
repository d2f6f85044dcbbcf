# Needs only Python 3.11 to 3.14. Each target installs what it uses into $(VENV), once.
VENV ?= .venv
BIN := $(VENV)/bin
SUPPORTED := -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))'
PYTHON ?= $(shell for name in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$name $(SUPPORTED) 2>/dev/null && echo $$name && exit; done; echo python3)
OPENVINO := 2026.5.1
GENERATOR := 0.29.1
# NETWORKS_FROM names a folder or a mirror. Without it, the networks come from their publishers.
FETCH = $(BIN)/dlrr-face networks fetch --optional --from "$$NETWORKS_FROM"

.PHONY: help demo demo-camera serve test test-tools lint benchmark constraints

help:
	@echo 'make demo         serve a sample gallery, and print curl lines to try'
	@echo 'make demo-camera  serve it, and watch a clip of three visitors'
	@echo 'make serve        serve your own gallery, empty at first'
	@echo 'make test         run the tests'
	@echo 'make lint         check style, types, imports and the Dockerfile'
	@echo 'make benchmark    measure speed and memory'
	@echo 'make constraints  pin new dependencies in constraints.txt (needs uv)'
	@echo 'ARGS passes options on, as in: make serve ARGS="--port 8080"'
	@echo 'NETWORKS_FROM names a folder or a mirror to take the modern networks from'

demo: $(VENV)/.has-demo
	@$(FETCH)
	@$(BIN)/dlrr-face demo $(ARGS)

demo-camera: $(VENV)/.has-demo $(VENV)/.has-camera
	@$(FETCH)
	@$(BIN)/dlrr-face demo --camera $(ARGS)

serve: $(VENV)/.has-service
	@$(FETCH)
	@$(BIN)/dlrr-face serve $(ARGS)

# Three workers fill two cores, since many tests wait for a server or a stream.
test: test-tools
	$(BIN)/python -m pytest --numprocesses 3 --dist loadgroup $(ARGS)

test-tools: $(VENV)/.has-test $(VENV)/.openvino-$(OPENVINO) $(VENV)/.generator-$(GENERATOR)

# Ruff's cache misses a change in what counts as first-party.
lint: $(VENV)/.has-dev
	$(BIN)/ruff check --no-cache
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/hadolint Dockerfile

benchmark: $(VENV)/.has-test $(VENV)/.openvino-$(OPENVINO)
	$(BIN)/python -m benchmarks $(ARGS)

constraints:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --fork-strategy fewest \
		--no-header --no-annotate --quiet --output-file constraints.txt $(ARGS)

# pip comes last, so a half-made environment is made again.
$(BIN)/pip:
	@$(PYTHON) $(SUPPORTED) 2>/dev/null || { \
		echo "dlrr-face needs Python 3.11 to 3.14, and found: $$($(PYTHON) --version 2>&1)." >&2; \
		echo "Install one of those, or name it, as in: make $(MAKECMDGOALS) PYTHON=/path/to/python3.12" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

# The tests' oracle for Intel's network, and the benchmarks' peer. Its dependencies would add a telemetry package.
$(VENV)/.openvino-$(OPENVINO): | $(VENV)/.has-test
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps openvino==$(OPENVINO)
	@touch $@

# The tests' generator of API clients. It gets its own environment, since it would hold Typer and HTTPX at old versions.
$(VENV)/.generator-$(GENERATOR): | $(BIN)/pip
	$(BIN)/python -m venv $(VENV)/generator
	$(VENV)/generator/bin/pip install --quiet --disable-pip-version-check openapi-python-client==$(GENERATOR)
	@touch $@

$(VENV)/.has-%: pyproject.toml constraints.txt | $(BIN)/pip
	@echo 'Installing into $(VENV). The first time, this takes a minute or two.'
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt \
		--editable '.$(if $(filter service,$*),,[$*])'
	@# pip compiles no editable code, and a service's user may not write here, so every start would compile it again.
	@$(BIN)/python -m compileall -q core service
	@touch $@
