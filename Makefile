PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
NOTEBOOKS := $(wildcard notebooks/*.ipynb notebooks/lessons/*.ipynb)

GIVEN := $(foreach name,$(.VARIABLES),$(if $(filter command line,$(origin $(name))),$(name)))
UNKNOWN := $(filter-out DRAWS SEED JOBS PYTHON NOTEBOOKS TABLES,$(GIVEN))
$(if $(UNKNOWN),$(error unknown variable $(UNKNOWN); use DRAWS, SEED, JOBS, PYTHON, NOTEBOOKS or TABLES))

.PHONY: help setup figures preview test test-notebooks refresh-notebooks lint lab explore test-browser bench book

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-18s %s\n", $$1, $$2}' Makefile

setup: $(READY) ## Install the pinned requirements into .venv; the other targets do so when needed

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("irswpmec needs Python 3.11 or later; name one with PYTHON=")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements.txt -e .
	@touch $@

figures: $(READY) ## Write every figure to figures/; takes DRAWS=, SEED= and JOBS=
	$(BIN)/irswpmec figures $(if $(DRAWS),--draws $(DRAWS)) $(if $(SEED),--seed $(SEED)) $(if $(JOBS),--jobs $(JOBS))
	@$(if $(DRAWS)$(SEED),echo "These replace the published figures. To get those back: git restore figures")

preview: $(READY) ## Write rough figures to preview/ in about a minute, and leave figures/ alone
	$(BIN)/irswpmec figures --output preview --draws $(or $(DRAWS),2) $(if $(SEED),--seed $(SEED)) $(if $(JOBS),--jobs $(JOBS))

test: $(READY) test-notebooks ## Run the tests and the notebooks
	$(BIN)/pytest --numprocesses 2

test-notebooks: $(READY) ## Run every notebook and compare its output with the committed one
	IRSWPMEC_CACHE=off $(BIN)/pytest --nbval --nbval-current-env --numprocesses 2 --dist loadscope $(NOTEBOOKS)

refresh-notebooks: $(READY) ## Store new outputs and the full-run figures in the notebooks
	IRSWPMEC_CACHE=off $(BIN)/jupyter nbconvert --execute --inplace --coalesce-streams --ExecutePreprocessor.record_timing=False \
		--ExecutePreprocessor.store_widget_state=False --KernelManager.transport_encryption=auto $(NOTEBOOKS)
	$(BIN)/python -m book.copies
	IRSWPMEC_CACHE=off $(BIN)/python -m book.solutions

lint: $(READY) ## Run ruff and mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: $(READY) ## Open the notebooks in JupyterLab
	$(BIN)/jupyter lab notebooks

explore: $(READY) ## Open the slider explorer in a browser
	$(BIN)/irswpmec explore

test-browser: $(READY) ## Drive the explorer and the book in headless Chromium, found on PATH or in $CHROMIUM
	$(BIN)/pytest -m browser

book: $(READY) ## Write the findings, the course and the manual to site/, as static pages
	$(BIN)/python -m book.build

bench: $(READY) ## Measure quality, speed and memory; TABLES= picks some of the tables
	$(BIN)/python -m benchmarks.run $(TABLES)
