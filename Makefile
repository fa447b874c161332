# Needs only make and Python 3.11 or later. Choose another Python with `make PYTHON=python3.12 ...`.
PYTHON ?= python3

.PHONY: demo test peers soak benchmark benchmark-service benchmark-photos docs wheelhouse lint clean

demo: .venv/installed
	@.venv/bin/plugpath demo $(ARGS)

test: .venv-dev/installed
	.venv-dev/bin/pytest -n 3 --dist worksteal

# Servers of other makers, for the tests in tests/peers/. Needs npm.
peers: .peers/installed

.peers/installed: tests/peers/package.json
	$(PYTHON) -m venv .peers/snap7
	.peers/snap7/bin/python -m pip install --quiet --disable-pip-version-check python-snap7==2.0.2
	cp $< .peers/
	npm install --prefix .peers --no-audit --no-fund --no-package-lock --loglevel error
	@touch $@

# The tests that scale, at full length: about 45 minutes.
soak: .venv-dev/installed
	SOAK_TRAYS=200 SOAK_SPEED=100 FAULT_RUNS=10000 KILLS=100 .venv-dev/bin/pytest -n 2 --dist worksteal \
		-k 'starts_first or seeded_faults or sigkills or faults_of_machine'

# About 15 minutes. CASES=FILE takes the problems from a file: see docs/benchmarks.md.
benchmark: .venv-bench/installed
	.venv-bench/bin/python -m benchmarks.planner $(PARTS) $(if $(CASES),--cases $(CASES))

# About an hour. PARTS="latency recovery" runs some of it: see docs/benchmarks.md.
benchmark-service: .venv/installed
	.venv/bin/python -m benchmarks.service $(PARTS)

# About 3 minutes. PHOTOS names a list of labelled photos: see docs/benchmarks.md.
benchmark-photos: .venv/installed
	.venv/bin/python -m benchmarks.photos $(PHOTOS)

docs: .venv-dev/installed
	.venv-dev/bin/python -m tools.update_docs
	.venv-dev/bin/python -m tools.dashboard

# plugpath and all that it needs, for a box without internet that has this Python and processor.
wheelhouse: .venv/installed
	.venv/bin/python -m pip wheel --quiet --disable-pip-version-check -c constraints.txt -w wheelhouse '.[all]'

lint: .venv-dev/installed
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	.venv-dev/bin/mypy
	.venv-dev/bin/lint-imports

clean:
	rm -rf .venv .venv-dev .venv-bench .peers dist wheelhouse

.venv/installed: EXTRAS = all
.venv-dev/installed: EXTRAS = all,dev
.venv-bench/installed: EXTRAS = all,benchmark
%/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "plugpath needs Python 3.11 or later. Name one with: make PYTHON=python3.11 $(MAKECMDGOALS)")'
	@echo "Installing plugpath into $*/ ..."
	@$(PYTHON) -m venv $*
	@$*/bin/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[$(EXTRAS)]'
	@touch $@
