PYTHON := .venv/bin/python
export QT_QPA_PLATFORM ?= offscreen

.PHONY: setup demo test test-qgis340 test-qgis344 lint bench zip translation

setup:
	@bash scripts/setup.sh

demo: setup
	$(PYTHON) scripts/demo.py demo-output

# Each file's tests stay in one process, since they share fixtures. ARGS="-n 0" uses one core.
test: setup
	$(PYTHON) -m pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

test-qgis340:
	bash scripts/test_on_debian.sh trixie $(ARGS)

test-qgis344:
	bash scripts/test_on_debian.sh forky $(ARGS)

lint: setup
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	bash scripts/typecheck.sh

# make bench ONLY="county" runs the named files of benchmarks/ alone.
bench: setup
	bash benchmarks/run.sh $(ONLY)

# make translation INTO=fr writes or updates resources/i18n/damhazard_fr.ts.
translation: setup
	$(PYTHON) scripts/build_translation.py $(INTO)

zip: setup
	$(PYTHON) scripts/build_zip.py dist
