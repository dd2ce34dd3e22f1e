# Every target installs what it needs. Only the system's Python sees QGIS.
SYSTEM_PYTHON ?= /usr/bin/python3
PROFILE ?= default
QGIS_HOME ?= $(HOME)/.local/share/QGIS/QGIS3
ZIP := dist/gravity_plugin.zip
RESOURCES := gravity_plugin/resources_rc.py

export QT_QPA_PLATFORM ?= offscreen

.PHONY: demo test test-core test-oldest test-slow test-3.44 check-3.44 lint bench reference models screenshots zip install system clean

demo: system $(RESOURCES)
	$(SYSTEM_PYTHON) -m scripts.demo build/demo

TESTS := test test-oldest test-3.44 check-3.44
PARALLEL := --numprocesses 2 --dist loadfile
# Two test workers already fill two cores, so more BLAS threads only wait on each other.
$(TESTS): export OPENBLAS_NUM_THREADS ?= 1
# Reuse freed arrays' memory: fresh pages are slow to get in a virtual machine.
$(TESTS): export MALLOC_MMAP_THRESHOLD_ ?= 33554432
$(TESTS): export MALLOC_TRIM_THRESHOLD_ ?= 1073741824
test: .venv/ready $(RESOURCES)
	.venv/bin/python -m pytest $(or $(ARGS),$(PARALLEL) -m "not slow")

test-slow: .venv/ready $(RESOURCES)
	.venv/bin/python -m pytest $(PARALLEL) -m slow

# These three need micromamba. Activating QGIS's environment would let PROJ use the network.
ON_3_44 := micromamba run --prefix "$(CURDIR)/.conda-3.44" env PROJ_NETWORK=OFF python -m pytest
test-3.44: .conda-3.44/ready $(RESOURCES)
	$(ON_3_44) $(or $(ARGS),$(PARALLEL))

check-3.44: .conda-3.44/ready $(RESOURCES)
	$(ON_3_44) --numprocesses 2 tests/test_every_algorithm.py -k each_format

test-oldest: .conda-oldest/ready
	.conda-oldest/bin/python -m pytest --noconftest $(or $(ARGS),tests/core tests/formats $(PARALLEL))

# The core without QGIS, on the newest numpy, scipy and numba.
test-core: .venv-core/ready
	.venv-core/bin/python -m pytest --noconftest tests/core tests/formats $(ARGS)

lint: .venv-lint/ready
	.venv-lint/bin/ruff check .
	.venv-lint/bin/ruff format --check .
	.venv-lint/bin/mypy
	.venv-lint/bin/bandit --quiet --configfile pyproject.toml --recursive gravity_plugin

bench: .venv/ready .venv-rivals/ready
	sh scripts/system-packages.sh gmt
	$(SYSTEM_PYTHON) -m benchmarks $(ARGS)

reference: system
	$(SYSTEM_PYTHON) -m scripts.reference
	$(SYSTEM_PYTHON) -m scripts.public_names

screenshots: zip
	$(SYSTEM_PYTHON) -m scripts.desktop $(ZIP) build/screenshots all

models: system
	$(SYSTEM_PYTHON) -m scripts.models

zip: system $(RESOURCES)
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

CONDA := micromamba create --yes --quiet --override-channels --channel conda-forge
.conda-3.44/ready: requirements/test.txt
	$(CONDA) --prefix "$(CURDIR)/$(@D)" qgis=3.44 numba scipy matplotlib-base pyproj pytest pip
	$(@D)/bin/python -m pip install --quiet -r $<
	touch $@

.conda-oldest/ready: requirements/oldest.txt
	$(CONDA) --prefix "$(CURDIR)/$(@D)" python=3.9 pip
	$(@D)/bin/python -m pip install --quiet -r $<
	touch $@

clean:
	rm -rf build dist .venv .venv-* .conda-* $(RESOURCES)
