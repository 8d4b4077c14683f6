PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow test-systems lint bench paper

demo: $(VENV)/.installed
	test -f demo/study.toml || $(BIN)/focalis init demo demo
	$(BIN)/focalis run demo/study.toml --out demo/results

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

test-slow: $(VENV)/.installed-dev
	$(BIN)/pytest -n 2 --dist worksteal -m slow

# Windows under Wine, Grid Engine and three hosts. It needs root on Debian, and installs packages.
test-systems: $(VENV)/.installed-dev
	$(BIN)/pytest -n 2 --dist loadfile tests/systems

# optycal is GPL and serves only as a yardstick, so it gets an environment of its own.
bench: .venv-bench/.installed
	.venv-bench/bin/python benchmarks/speed.py
	.venv-bench/bin/python benchmarks/beamforming.py
	.venv-bench/bin/python benchmarks/as_built.py
	.venv-bench/bin/python benchmarks/arrays.py
	.venv-bench/bin/python benchmarks/subreflectors.py
	.venv-bench/bin/python benchmarks/shaping.py
	.venv-bench/bin/python benchmarks/sweep_rate.py

paper: $(VENV)/.installed-dev
	$(BIN)/python benchmarks/paper.py

# mypy finds the packages under their parent through a link to the root.
lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	links=$$(mktemp -d) && ln -s "$(CURDIR)" $$links/focalis && cd $$links && \
	printf '%s\n' linux win32 darwin | xargs -t -P 2 -I PLATFORM "$(abspath $(BIN))/mypy" --platform PLATFORM \
	    --config-file "$(CURDIR)/pyproject.toml" --cache-dir "$(CURDIR)/.mypy_cache/PLATFORM" \
	    $(addprefix focalis/,__init__.py common kernels formats sweep studies app); status=$$?; rm -r $$links; exit $$status

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

.venv-bench/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install --quiet -c constraints.txt -e '.[bench]'
	touch $@

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet -c constraints.txt -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet -c constraints.txt -e '.[dev,mpi]'
	touch $@ $(VENV)/.installed
