# Every target installs what it needs. Only the system's Python sees QGIS.
SYSTEM_PYTHON ?= /usr/bin/python3
PROFILE ?= default
QGIS_HOME ?= $(HOME)/.local/share/QGIS/QGIS3
ZIP := dist/gravity_plugin.zip
RESOURCES := gravity_plugin/resources_rc.py

export QT_QPA_PLATFORM ?= offscreen

.PHONY: demo test test-core lint bench reference models screenshots zip install system clean

demo: system $(RESOURCES)
	$(SYSTEM_PYTHON) -m scripts.demo build/demo

# Two test workers already fill two cores, so more BLAS threads only wait on each other.
test: export OPENBLAS_NUM_THREADS ?= 1
# Reuse freed arrays' memory: fresh pages are slow to get in a virtual machine.
test: export MALLOC_MMAP_THRESHOLD_ ?= 33554432
test: export MALLOC_TRIM_THRESHOLD_ ?= 1073741824
test: .venv/ready $(RESOURCES)
	.venv/bin/python -m pytest $(or $(ARGS),--numprocesses 2 --dist loadfile)

# The core without QGIS, on the newest numpy, scipy and numba.
test-core: .venv-core/ready
	.venv-core/bin/python -m pytest --noconftest tests/core tests/formats $(ARGS)

lint: .venv-lint/ready
	.venv-lint/bin/ruff check .
	.venv-lint/bin/ruff format --check .
	.venv-lint/bin/mypy

bench: .venv-rivals/ready
	sh scripts/system-packages.sh gmt
	$(SYSTEM_PYTHON) -m benchmarks $(ARGS)

reference: system
	$(SYSTEM_PYTHON) -m scripts.reference
	$(SYSTEM_PYTHON) -m scripts.public_names

screenshots: zip
	$(SYSTEM_PYTHON) -m scripts.desktop $(ZIP) build/screenshots all

models: system
	$(SYSTEM_PYTHON) -m scripts.models

zip: $(RESOURCES)
	$(SYSTEM_PYTHON) -m scripts.package zip $(ZIP)

install: zip
	$(SYSTEM_PYTHON) -m scripts.package install $(ZIP) "$(QGIS_HOME)/profiles/$(PROFILE)"

system:
	@sh scripts/system-packages.sh

# pyrcc5 writes an import of PyQt5, which would stop QGIS 4 from loading the plugin.
$(RESOURCES): resources.qrc $(wildcard gravity_plugin/icons/*.svg) | system
	$(SYSTEM_PYTHON) -m PyQt5.pyrcc_main resources.qrc -o $@.new
	sed 's/^from PyQt5 import/from qgis.PyQt import/' $@.new > $@
	rm $@.new

.venv/ready: requirements/test.txt | system
	sh scripts/system-packages.sh gmt git
	$(SYSTEM_PYTHON) -m venv --system-site-packages .venv
	.venv/bin/pip install --quiet -r $<
	touch $@

# These bring a newer numpy, which would break the system's GDAL, so they live apart.
.venv-%/ready: requirements/%.txt | system
	$(SYSTEM_PYTHON) -m venv .venv-$*
	.venv-$*/bin/pip install --quiet -r $<
	touch $@

clean:
	rm -rf build dist .venv .venv-* $(RESOURCES)
