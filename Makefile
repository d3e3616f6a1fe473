# Every target sets up what it needs in $(VENV). Python 3.11 or newer is the only requirement.
PYTHON ?= python3
VENV ?= .venv
JOBS ?= 2
LOWEST ?= build/lowest
PEERS ?= build/peers
TESTS ?=
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
SETUP := settings.ini setup.py pyproject.toml dev-pins.txt
INSTALL := -m pip install --quiet --constraint dev-pins.txt

.PHONY: demo test check coverage lowest wheels guides figures docs validate benchmark pins

demo: $(VENV)/.demo
	$(BIN)/python nbs/render.py --html build/demo.html nbs/index.ipynb

test: $(VENV)/.dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -n $(JOBS) --dist worksteal
	OMP_NUM_THREADS=1 MPLBACKEND=Agg HAWKES_EST_OFFLINE=1 $(BIN)/nbdev-test nbs/api --n-workers $(JOBS)
	@echo "$$(find nbs/api -name '*.ipynb' -not -path '*checkpoints*' | wc -l) source notebooks passed"

check: $(VENV)/.dev
	@before="$$(find hawkes_est -name '*.py' | sort | xargs cksum)"; $(BIN)/nbdev-export; \
	test "$$before" = "$$(find hawkes_est -name '*.py' | sort | xargs cksum)" \
	|| { echo "The modules were not the notebooks' export. They are now: commit them."; exit 1; }
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

coverage: $(VENV)/.dev
	OMP_NUM_THREADS=1 NUMBA_DISABLE_JIT=1 $(BIN)/pytest -n $(JOBS) --dist worksteal -m "not slow and not heavy" \
	--cov=hawkes_est --cov-report=term-missing:skip-covered --cov-fail-under=90

lowest: $(LOWEST)/.lowest
	OMP_NUM_THREADS=1 PYTHONPATH="$(CURDIR)" NUMBA_CACHE_DIR="$(abspath $(LOWEST))/numba" \
	$(LOWEST)/bin/pytest -n $(JOBS) --dist worksteal $(TESTS)

wheels: $(VENV)/.dev
	$(BIN)/pytest -m slow tests/test_packaging.py -k wheels

guides: $(VENV)/.dev
	$(BIN)/python nbs/render.py nbs/index.ipynb nbs/guides/*.ipynb

figures: $(VENV)/.dev
	$(BIN)/python nbs/render.py --figures $$(grep -rl 'import matplotlib.pyplot' nbs/api --exclude-dir plots --exclude-dir .ipynb_checkpoints)

docs: $(VENV)/.dev
	@command -v quarto > /dev/null || { echo "The site needs Quarto on the PATH. Install it from quarto.org, or with" \
	"'conda install -c conda-forge quarto' and activate that environment."; exit 1; }
	$(BIN)/python nbs/reference.py
	$(BIN)/nbdev-docs --n-workers $(JOBS)
	@echo "Open _docs/index.html. For the search, serve it: python -m http.server -d _docs"

validate: $(VENV)/.dev
	$(BIN)/python validation/ranks.py
	$(BIN)/python validation/interval_coverage.py
	$(BIN)/python validation/forecast_coverage_mixed.py
	$(BIN)/python validation/npb_distances.py
	$(BIN)/python validation/npb_trend.py
	$(BIN)/python validation/forecast_coverage.py
	$(BIN)/python validation/forecast_coverage_mle.py
	$(BIN)/python validation/triggering.py
	$(BIN)/python validation/counts.py
	$(BIN)/python validation/sound_data.py
	$(BIN)/python validation/small_forecasts.py
	test -z "$$HAWKES_EST_DATA" || { $(MAKE) $(PEERS)/.peers && $(PEERS)/bin/python validation/b_values.py; }
	$(BIN)/python validation/profile_coverage.py
	$(BIN)/python validation/outbreaks.py
	$(BIN)/python validation/edges.py
	$(BIN)/python validation/trials.py
	$(BIN)/python validation/epidemics.py
	$(BIN)/python validation/space.py
	test -z "$$HAWKES_EST_DATA" || { $(MAKE) $(PEERS)/.peers && $(PEERS)/bin/python validation/number_test.py; }
	OMP_NUM_THREADS=1 $(BIN)/pytest -n $(JOBS) --dist worksteal -m slow
	$(BIN)/python validation/disturbances.py; status=$$?; $(BIN)/python validation/fixed_truths.py && exit $$status

benchmark: $(VENV)/.dev
	$(BIN)/python benchmarks/run.py

# The development tools and all that they pull in, less what users install too, which keeps its ranges.
pins:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/pip install --quiet --no-compile --editable '.[datasets,io,arviz,space]'
	build/pins/bin/pip freeze --exclude-editable > build/pins/users.txt
	build/pins/bin/pip install --quiet --no-compile --editable '.[dev]'
	{ echo '# Written by `make pins`.'; build/pins/bin/pip freeze --exclude-editable | grep -vxFf build/pins/users.txt; } > dev-pins.txt

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# The lowest versions have wheels only for the oldest Python, so $(PYTHON) should be that one.
# Other packages that check ours get their own environment, as their requirements and licences differ.
$(PEERS)/.peers: settings.ini
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install --quiet --editable '.[datasets,space]' seismostats pycsep
	touch $@

$(LOWEST)/.lowest: settings.ini tests/requirements.py
	test -x $(LOWEST)/bin/python || $(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python tests/requirements.py > $(LOWEST)/requirements.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --only-binary :all: --no-binary odfpy -r $(LOWEST)/requirements.txt
	touch $@

$(VENV)/.demo: $(SETUP) | $(BIN)/python
	$(BIN)/python $(INSTALL) --editable '.[datasets,demo]'
	touch $@

$(VENV)/.dev: $(SETUP) | $(BIN)/python
	$(BIN)/python $(INSTALL) --editable '.[dev]'
	touch $@
