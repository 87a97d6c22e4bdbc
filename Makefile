# Every target sets up .venv when it needs to. ARGS is passed on: make run ARGS="taming=clipped"
PYTHON ?= python3 python3.13 python3.12 python3.11 python
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable
# Several times as quick as pip's own compiling, which takes one core and includes the libraries' tests.
COMPILE := $(BIN)/python -m compileall -qq -j 0 -x '/tests/' $(VENV)/lib rtes || true
EXPERIMENTS := paper_table1 why_taming why_randomize tamings lp_rates higher_order particles

.PHONY: run test lint pytest installs paper $(EXPERIMENTS) figures bench calibrate clean
.NOTPARALLEL:

run: $(VENV)/.installed
	$(BIN)/rtes-run $(ARGS)

test: lint pytest installs

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

pytest: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n 2 --dist loadfile $(ARGS)

installs: $(VENV)/.installed-dev
	sh .ci/installs $(VENV)

paper: $(EXPERIMENTS)

$(EXPERIMENTS): $(VENV)/.installed
	$(BIN)/python scripts/paper.py $@ $(ARGS)

figures: $(VENV)/.installed
	$(BIN)/python scripts/figures.py $(ARGS)

bench: $(VENV)/.installed-bench $(VENV)/peers/.installed
	$(BIN)/python scripts/bench/run.py $(ARGS)

# Brian 2.9 fails to import with NumPy 2.4, so it and the other tools for networks have their own environment.
$(VENV)/peers/.installed: | $(BIN)/pip
	$(BIN)/python -m venv $(@D)
	-$(@D)/bin/python -m pip install --quiet --disable-pip-version-check brian2 neurolib tvbk vbjax "numpy<2.4" && touch $@

calibrate: $(VENV)/.installed-dev
	$(BIN)/pytest -q -m slow
	$(BIN)/python scripts/calibration/run.py $(ARGS)

# Results under outputs/ are left alone.
clean:
	rm -rf $(VENV) build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(INSTALL) .
	@$(COMPILE)
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	$(INSTALL) ".[$*]"
	@$(COMPILE)
	@touch $@ $(VENV)/.installed

$(BIN)/pip:
	@for python in $(PYTHON); do \
	  if $$python -c 'import ensurepip, sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' 2>/dev/null; then \
	    echo "$$python -m venv $(VENV)"; exec $$python -m venv $(VENV); \
	  fi; \
	done; \
	echo "rtes needs Python 3.11, 3.12 or 3.13 with its venv module (on Debian, the package python3-venv)." >&2; \
	echo "Tried: $(PYTHON). Install one, or name it: make PYTHON=/path/to/python" >&2; \
	exit 1
