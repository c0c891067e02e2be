# The pinned packages have ready-made builds for these versions only.
IS_SUPPORTED := -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14))'
# Debian and Ubuntu ship the module that puts pip into an environment in a package of its own.
CAN_MAKE_VENV := -c 'import ensurepip'
SHOW_VERSION := -c 'import sys; print("%d.%d" % sys.version_info[:2])'
SHOW_INSTALLATION := -c 'import os, sys; print(os.path.realpath(sys.base_prefix), sys.version_info[:2])'
CANDIDATES := python3 python3.14 python3.13 python3.12 python3.11 python
# The first supported Python, in .venv or on the PATH, that also passes a given test.
first_python = $(shell IFS=:; for name in $(CANDIDATES); do for folder in .venv/bin $$PATH; do python="$$folder/$$name"; \
	{ "$$python" $(IS_SUPPORTED) && "$$python" $(1); } 2>/dev/null && echo "$$python" && exit; done; done)
PYTHON ?= $(or $(call first_python,$(CAN_MAKE_VENV)),$(call first_python,$(IS_SUPPORTED)),python3)
# A path needs quotes, since it may hold a space. A command with arguments must not get them.
quoted = $(if $(shell command -v "$(1)"),"$(1)",$(1))
# Tools run as modules, because their scripts stop working when the folder is renamed.
RUN := .venv/bin/python -m
READY := .venv/.installed
NOTEBOOKS := $(wildcard notebooks/*.ipynb notebooks/lessons/*.ipynb)
WITH_NBVAL := $(RUN) pytest --nbval --nbval-current-env --numprocesses 2 --dist loadscope --no-loadscope-reorder
SEED_AND_JOBS = $(if $(SEED),--seed $(SEED)) $(if $(JOBS),--jobs $(JOBS))

GIVEN := $(foreach name,$(.VARIABLES),$(if $(filter command line,$(origin $(name))),$(name)))
UNKNOWN := $(filter-out DRAWS SEED JOBS PYTHON NOTEBOOKS TABLES,$(GIVEN))
$(if $(UNKNOWN),$(error unknown variable $(UNKNOWN); use DRAWS, SEED, JOBS, PYTHON, NOTEBOOKS or TABLES))

.PHONY: help setup figures preview test test-quick test-notebooks refresh-notebooks lint lab explore test-browser bench book

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-18s %s\n", $$1, $$2}' Makefile

setup: $(READY) ## Install the pinned requirements into .venv; the other targets do so when needed

# Install again if this folder was renamed, if the Python behind .venv is gone, or if the user names another Python.
ifneq ($(shell .venv/bin/python -c 'import pip' 2>/dev/null && cat $(READY) 2>/dev/null),$(CURDIR))
.PHONY: $(READY)
else ifeq ($(origin PYTHON),command line)
ifneq ($(shell $(call quoted,$(PYTHON)) $(SHOW_INSTALLATION)),$(shell .venv/bin/python $(SHOW_INSTALLATION)))
.PHONY: $(READY)
endif
endif
$(READY): requirements.txt pyproject.toml CITATION.cff
	@set -e; python() { command $(call quoted,$(PYTHON)) "$$@"; }; \
	python $(IS_SUPPORTED) || { echo "irswpmec needs Python 3.11 to 3.14. Install one of these from python.org or with \
	your package manager, and put it on the PATH, or name it, as in: make PYTHON=/path/to/python3.14" >&2; exit 1; }; \
	python $(CAN_MAKE_VENV) 2>/dev/null || { echo "This Python cannot make an environment, because it lacks ensurepip. \
	On Debian or Ubuntu, run: sudo apt install python$$(python $(SHOW_VERSION))-venv" >&2; exit 1; }; \
	if { [ -e .venv ] || [ -L .venv ]; } && \
		[ "$$(.venv/bin/python $(SHOW_INSTALLATION) 2>/dev/null)" != "$$(python $(SHOW_INSTALLATION))" ]; then \
		n=1; while [ -e .venv-old-$$n ] || [ -L .venv-old-$$n ]; do n=$$((n + 1)); done; \
		mv .venv .venv-old-$$n; \
		echo ".venv belongs to another Python, so it was moved to .venv-old-$$n. Delete that if you do not need it."; \
	fi; \
	rm -f $@; \
	python -m venv .venv
	$(RUN) pip install --no-user --quiet --disable-pip-version-check -r requirements.txt -e .
	@pwd -P > $@

figures: $(READY) ## Write every figure to figures/; takes DRAWS=, SEED= and JOBS=
	$(RUN) irswpmec figures $(if $(DRAWS),--draws $(DRAWS)) $(SEED_AND_JOBS)
	@$(if $(DRAWS)$(SEED),echo "These replace the published figures. To get those back: git restore figures")

preview: $(READY) ## Write rough figures to preview/ in about a minute, and leave figures/ alone
	$(RUN) irswpmec figures --output preview --draws $(or $(DRAWS),2) $(SEED_AND_JOBS)

# In one run, the tests reuse the draws that the notebooks have solved.
test: $(READY) ## Run the notebooks and the tests
	$(WITH_NBVAL) $(NOTEBOOKS) tests

test-quick: $(READY) ## Run the quick tests, in under a minute
	$(RUN) pytest --numprocesses 2 -m "not slow and not browser"

test-notebooks: $(READY) ## Run every notebook and compare its output with the committed one
	$(WITH_NBVAL) $(NOTEBOOKS)

# Without MPLBACKEND, the pictures go into the notebooks, and never into a window.
unexport MPLBACKEND

# A stored progress bar is dead, so TQDM_DELAY keeps bars from appearing. conftest.py does the same for nbval.
refresh-notebooks: $(READY) ## Store new outputs, and the studies' published results, in the notebooks
	IRSWPMEC_CACHE=off TQDM_DELAY=inf $(RUN) nbconvert --execute --inplace --coalesce-streams \
		--ExecutePreprocessor.record_timing=False --ExecutePreprocessor.store_widget_state=False \
		--KernelManager.transport_encryption=auto $(NOTEBOOKS)
	$(RUN) book.copies
	IRSWPMEC_CACHE=off $(RUN) book.solutions

lint: $(READY) ## Run ruff and mypy
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

# JupyterLab opens nothing above the folder that it serves, and the notebooks link to docs/. So it serves this one.
lab: $(READY) ## Open the notebooks in JupyterLab
	$(RUN) jupyterlab --LabApp.default_url=/lab/tree/notebooks

explore: $(READY) ## Open the slider explorer in a browser
	$(RUN) irswpmec explore

test-browser: $(READY) ## Drive the explorer and the book in headless Chromium, found on PATH or in $CHROMIUM
	$(RUN) pytest -m browser --numprocesses 2 --dist loadfile

book: $(READY) ## Write the findings, the course and the manual to site/, as static pages
	$(RUN) book.build

bench: $(READY) ## Measure quality, speed and memory; TABLES= picks some of the tables
	$(RUN) benchmarks.run $(TABLES)
