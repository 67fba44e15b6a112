# The first Python that is 3.11 or newer and can make an environment; or name one with PYTHON=.
CANDIDATES = python3 python $(addprefix python3.,11 12 13 14 15 16)
SUITS = -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
FOUND = $(shell for name in $(CANDIDATES); do $$name $(SUITS) && echo $$name && break; done)
PYTHON ?= $(or $(FOUND),$(error pbhwalk needs Python 3.11 or newer, with its venv module; \
	install one, or name it: make PYTHON=/path/to/python))
CORES ?= 8
# Snakemake cannot run scripts from an environment whose path has a space.
ifeq ($(words $(CURDIR)),1)
VENV ?= $(CURDIR)/.venv
else
VENV ?= $(HOME)/.cache/pbhwalk/venv-$(shell pwd | cksum | cut -d' ' -f1)
endif
BIN = $(VENV)/bin
READY = $(VENV)/.installed

.PHONY: figures env python test test-quick test-slurm lint check docs benchmark lock

figures: $(READY)
	$(BIN)/snakemake --cores $(CORES)

env: $(READY)
	@echo "source $(BIN)/activate"

python:
	@echo "$(PYTHON)"

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv $(VENV)
	@echo "installing requirements.txt"
	@$(BIN)/pip install --quiet --no-deps -r requirements.txt || \
		{ echo "if immutables failed to build: from Python 3.14 on, it needs a C compiler"; false; }
	$(BIN)/pip install --quiet --no-deps -e .
	$(BIN)/pip check
	touch $@

test: $(READY)
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadgroup

test-quick: $(READY)
	$(BIN)/pytest -q -n auto --maxprocesses 4 --quick

test-slurm: $(READY)
	$(BIN)/pip install --quiet -c requirements.txt snakemake-executor-plugin-slurm==2.8.0
	$(BIN)/pytest -q -m slurm

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakemake --lint

check: $(READY)
	$(BIN)/snakemake --cores $(CORES) check

# The site, in docs/_build/html. A warning or a broken link fails it.
docs: $(VENV)/.installed-docs
	rm -rf docs/_build
	$(BIN)/sphinx-build --quiet --fail-on-warning docs docs/_build/html
	@echo "the site is $(CURDIR)/docs/_build/html/index.html"

$(VENV)/.installed-docs: docs/requirements.txt $(READY)
	$(BIN)/pip install --quiet --no-deps -r docs/requirements.txt
	$(BIN)/pip check
	touch $@

benchmark: $(READY)
	$(BIN)/pip install --quiet -c requirements.txt pbhstat==0.0.6 sigway==1.0.1
	$(BIN)/python benchmarks/run.py $(ONLY)

# Pin the newest versions that pyproject.toml allows, for pip and for conda alike.
# Python 3.11 must choose them, as a newer one would pin versions that 3.11 cannot install.
lock: CANDIDATES = python3.11 python3 python
lock:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info[:2] != (3, 11))' || \
		{ echo "make lock needs Python 3.11; name it: make lock PYTHON=/path/to/python3.11"; false; }
	$(PYTHON) -m venv --clear $(VENV)-lock
	$(VENV)-lock/bin/pip install --quiet '.[dev]'
	$(VENV)-lock/bin/pip freeze --exclude pbhwalk > requirements.txt
	$(VENV)-lock/bin/pip install --quiet --constraint requirements.txt '.[docs]'
	$(VENV)-lock/bin/pip freeze --exclude pbhwalk | grep -vxFf requirements.txt > docs/requirements.txt
	rm -r $(VENV)-lock
	sed -i.old '/- pip:/q' environment.yml && rm environment.yml.old
	sed 's/^/      - /' requirements.txt >> environment.yml
