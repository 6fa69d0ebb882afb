# Each target sets up what it needs in a virtual environment beside this file.
PYTHON ?= python3

ifdef ROS_DISTRO
# A sourced ROS is built against the system's numpy, so that one stays. But numba refuses Humble's
# 1.21, which gives way to the last release that apt's other packages can be imported beside.
SYSTEM_NUMPY := $(shell $(PYTHON) -c 'import numpy; print(numpy.__version__)')
NUMPY := $(if $(filter 1.21.%,$(SYSTEM_NUMPY)),numpy<1.24,numpy==$(SYSTEM_NUMPY))
VENV := .venv-$(ROS_DISTRO)
VENV_OPTIONS := --system-site-packages
REQUIREMENTS := -e '.[test]' '$(NUMPY)'
else
VENV := .venv
REQUIREMENTS := -e '.[test,ros-wheels]'
TF2_MSGS := $(VENV)/.tf2_msgs
NAV2_MSGS := $(VENV)/.nav2_msgs
export AMENT_PREFIX_PATH := $(CURDIR)/$(VENV)
endif
PIP := -m pip install --quiet --disable-pip-version-check
BENCH_VENV := .venv-bench
OLDEST_VENV := .venv-oldest
OLDEST_PYTHON ?= python3.10
# Between them, these reach every requirement.
OLDEST_TESTS := test/test_solve.py test/formats test/cli/test_graph.py
OLDEST_TESTS += test/engines/moment/test_stop_reason.py test/cli/test_planar.py test/cli/test_replay.py
SCENE := objects

.PHONY: demo test kernels lint bench bench-scans bench-maps bench-planar bench-status bench-proofs
.PHONY: test-oldest bench-motion
.PHONY: bench-drives bench-graphs bench-gravity bench-models bench-node bench-robot bench-first-run paper clean

# The drives need /tf.
demo: $(VENV)/.installed $(if $(filter laser --drive,$(SCENE) $(ARGS)),$(TF2_MSGS))
	$(VENV)/bin/python -m robust_pose_start demo --scene $(SCENE) $(ARGS)

# The kernels compile first, or each worker would compile them for itself. A worker takes whole
# files, so that their fixtures are built once. ARGS=-n0 runs the tests in one process.
# A sourced ROS brings pytest plugins that fail under a newer pytest, so only xdist is loaded.
test: $(VENV)/.installed
	$(MAKE) --no-print-directory -j2 kernels $(TF2_MSGS) $(NAV2_MSGS)
	PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 $(VENV)/bin/python -m pytest \
		-p xdist.plugin -n auto --maxprocesses 4 --dist loadfile $(ARGS)

# Two releases of numba would overwrite each other's kernels in one cache.
test-oldest: export NUMBA_CACHE_DIR := $(CURDIR)/$(OLDEST_VENV)/kernels
test-oldest: $(OLDEST_VENV)/.installed
	PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 $(OLDEST_VENV)/bin/python -m pytest $(or $(ARGS),$(OLDEST_TESTS))

kernels: $(VENV)/.installed
	$(VENV)/bin/robust-pose warm-up

lint: $(VENV)/.linters
	$(VENV)/bin/python -m ruff check .
	$(VENV)/bin/python -m ruff format --check .
	$(VENV)/bin/python -m mypy

# These call the library in their own process, where it leaves the threads alone.
bench-scans bench-maps bench-planar bench-status paper: export OPENBLAS_NUM_THREADS ?= 1
bench-drives bench-graphs bench-gravity bench-models bench-motion: export OPENBLAS_NUM_THREADS ?= 1
bench-scans bench-maps bench-graphs: export OMP_NUM_THREADS ?= 1

bench: $(BENCH_VENV)/.installed
	$(BENCH_VENV)/bin/python -m benchmarks.run $(ARGS)
	$(if $(ARGS),,$(MAKE) --no-print-directory bench-scans)

bench-scans: $(BENCH_VENV)/.installed
	$(BENCH_VENV)/bin/python -m benchmarks.scans $(ARGS)

bench-maps: $(BENCH_VENV)/.installed
	$(BENCH_VENV)/bin/python -m benchmarks.maps $(ARGS)

bench-planar: $(VENV)/.installed
	$(VENV)/bin/python -m benchmarks.planar $(ARGS)

bench-drives: $(VENV)/.installed
	$(VENV)/bin/python -m benchmarks.drives $(ARGS)

bench-motion: $(VENV)/.installed
	$(VENV)/bin/python -m benchmarks.motion $(ARGS)

bench-status: $(BENCH_VENV)/.installed
	$(BENCH_VENV)/bin/python -m benchmarks.status $(ARGS)

bench-proofs: $(BENCH_VENV)/.installed
	$(BENCH_VENV)/bin/python -m benchmarks.proofs $(ARGS)

bench-graphs: $(BENCH_VENV)/.installed
	$(BENCH_VENV)/bin/python -m benchmarks.graphs $(ARGS)

bench-models: $(BENCH_VENV)/.installed
	$(BENCH_VENV)/bin/python -m benchmarks.models $(ARGS)

bench-gravity: $(VENV)/.installed
	$(VENV)/bin/python -m benchmarks.gravity $(ARGS)

bench-node: $(VENV)/.installed
	$(VENV)/bin/python -m benchmarks.node_latency $(ARGS)

bench-robot: $(VENV)/.installed $(TF2_MSGS)
	$(VENV)/bin/python -m benchmarks.robot $(ARGS)

bench-first-run: $(VENV)/.installed
	$(VENV)/bin/python -m benchmarks.first_run $(ARGS)

paper: $(VENV)/.installed
	$(VENV)/bin/python -m benchmarks.paper $(ARGS)

clean:
	rm -rf .venv .venv-* build dist *.egg-info

# Ubuntu 22.04's pip would build with the system's setuptools, which puts no command in bin.
$(VENV)/.installed: setup.py package.xml
	@echo "Installing into $(VENV); this takes a minute or two, once."
	$(PYTHON) -m venv $(VENV_OPTIONS) $(VENV)
	$(VENV)/bin/python $(PIP) 'pip>=23'
	$(VENV)/bin/python $(PIP) $(REQUIREMENTS)
	touch $@

$(VENV)/.linters: $(VENV)/.installed
	$(VENV)/bin/python $(PIP) ruff mypy
	touch $@

$(VENV)/.tf2_msgs: | $(VENV)/.installed
	tools/interfaces/install $(VENV) tf2_msgs
	touch $@

$(VENV)/.nav2_msgs: | $(VENV)/.tf2_msgs
	tools/interfaces/install $(VENV) bond nav2_msgs
	touch $@

$(OLDEST_VENV)/.installed: setup.py package.xml test/support/oldest_versions.py
	$(OLDEST_PYTHON) -m venv $(OLDEST_VENV)
	$(OLDEST_VENV)/bin/python test/support/oldest_versions.py > $(OLDEST_VENV)/constraints.txt
	$(OLDEST_VENV)/bin/python $(PIP) -e '.[test]' --constraint $(OLDEST_VENV)/constraints.txt
	touch $@

# The peers stay out of the package's own environment.
$(BENCH_VENV)/.installed: setup.py package.xml benchmarks/requirements.txt
	$(PYTHON) -m venv $(BENCH_VENV)
	$(BENCH_VENV)/bin/python $(PIP) -e . -r benchmarks/requirements.txt
	touch $@
