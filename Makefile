# Every target sets up its own virtual environment.
PYTHON ?= python3
BIN := .venv/bin
STUBS := .venv/esp32-stubs
ESLINT := .ci/node_modules/.bin/eslint

# Containers often set this. Every worker and every program that a test starts would compile all anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test long slow homeassistant lint types compile bench board docs

demo: .venv/installed
	$(BIN)/p1dongle demo $(ARGS)

# More workers than cores, because many tests wait for a broker, a browser or the simulator's clock.
test: .venv/installed-dev $(STUBS)
	$(BIN)/pytest -n 6 --dist worksteal -m 'not long and not slow' $(ARGS)

long: .venv/installed-dev
	$(BIN)/pytest -n 4 --dist worksteal -m 'long and not slow' $(ARGS)

slow: .venv/installed-dev
	$(BIN)/pytest -m slow -s $(ARGS)

# Needs Python 3.13 or 3.14, on PATH or named by HA_PYTHON.
homeassistant: .venv/installed-dev
	$(BIN)/pytest -m slow -s host_tests/firmware/outputs/test_homeassistant.py

lint: .venv/installed-dev $(ESLINT)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(ESLINT) --config .ci/eslint.config.mjs firmware/web .ci/eslint.config.mjs

types: .venv/installed-dev $(STUBS)
	$(BIN)/mypy
	$(BIN)/mypy --config-file .ci/mypy-device.ini

compile: .venv/installed
	$(BIN)/python -m p1dongle.build --arch xtensawin build/xtensawin
	$(BIN)/python -m p1dongle.build --arch rv32imc build/rv32imc

bench: .venv/installed-dev
	$(BIN)/p1dongle bench $(ARGS)

board: .venv/installed-dev
	$(BIN)/python -m board

# The table at the end of docs/settings.md comes from the firmware's own.
docs: .venv/installed
	sed -i.old '/^| Key /,$$d' docs/settings.md && rm docs/settings.md.old
	$(BIN)/python -m p1dongle.provision >> docs/settings.md

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed

$(STUBS): | $(BIN)/pip
	$(BIN)/pip install --quiet --target $@ 'micropython-esp32-stubs==1.29.*'

$(ESLINT): .ci/package.json
	npm install --prefix .ci --no-package-lock --no-audit --no-fund --silent
	touch $@
