# PYTHON creates the virtual environment; `make clean` first to change it, or name another VENV.
PYTHON ?= python3
VENV ?= .venv
# ros-jazzy in place of ros gives Jazzy instead of Kilted, in a new VENV.
EXTRAS ?= ros,dask,gym,dev

BIN := $(VENV)/bin
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4
# The Jazzy wheels are older versions of the same names, which Kilted's pins would exclude.
UNPIN := $(if $(findstring jazzy,$(EXTRAS)),/^ros-/d)
# Basilisk pins these to older versions.
UNPIN += $(if $(findstring basilisk,$(EXTRAS)),;/^\(matplotlib\|pillow\|sgp4\|tqdm\)==/d)
PREREQUISITES := ros2_ws/src/rit_cbf_tools/rit_cbf_tools/prerequisites.py
VERSION := ros2_ws/src/rit_cbf/rit_cbf/version.py
# Folders are listed too, so that adding or removing a file counts as a change.
WORKSPACE := $(wildcard launch scenarios ros2_ws/src/*/package.xml ros2_ws/src/*/setup.* \
	$(addprefix ros2_ws/src/rit_cbf_msgs/,CMakeLists.txt msg msg/*.msg srv srv/*.srv))

# A sourced ROS 2 would shadow the wheels.
ifdef ROS_DISTRO
unexport AMENT_PREFIX_PATH CMAKE_PREFIX_PATH COLCON_PREFIX_PATH LD_LIBRARY_PATH PYTHONPATH
endif
# The wheels set their library path only when this is unset; another environment may have set it.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: setup run test test-slow test-basilisk test-installation lint docs picture clean interpreter

setup: $(VENV)/.built

run: setup
	$(BIN)/rit-cbf run rendezvous

test: setup
	$(PYTEST) -m "not slow" $(PYTEST_ARGS)

test-slow: setup
	$(PYTEST) -m slow $(PYTEST_ARGS)

# Basilisk's pins need an environment of their own.
test-basilisk:
	$(MAKE) $(VENV)-basilisk/.installed VENV=$(VENV)-basilisk EXTRAS=basilisk,dev
	$(VENV)-basilisk/bin/python -c 'import Basilisk'
	$(VENV)-basilisk/bin/pytest tests/examples/test_basilisk.py

# Installs the distribution twice outside the checkout, so it needs the package index.
test-installation: $(VENV)/.installed
	$(BIN)/pytest -n 2 tests/installation

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in build/manual. Any warning fails it.
docs: $(VENV)/.installed
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/manual

# The figures of docs/method.md, and the paper's guidance at three measurement intervals.
picture: setup
	MPLBACKEND=agg $(BIN)/python docs/site/figures.py
	runs=$$(mktemp -d) && trap 'rm -rf "$$runs"' EXIT && \
	for interval in 60 240 390; do \
		$(BIN)/rit-cbf simulate rendezvous --guidance paper --measurement-interval $$interval \
			--set filter.escape=off \
			--out "$$runs/$$interval" || exit; \
	done && \
	$(BIN)/rit-cbf report "$$runs/60" "$$runs/240" "$$runs/390" --force \
		--figure path --out docs/images/rendezvous.png

clean:
	if [ -f $(VENV)/pyvenv.cfg ]; then rm -rf $(VENV); fi
	rm -rf dist $(foreach folder,build install log,$(folder) ros2_ws/$(folder))
	rm -rf .import_linter_cache .mypy_cache .pytest_cache .ruff_cache

# Keeping an environment of another version would silently ignore PYTHON=...
interpreter:
ifneq ($(origin PYTHON),file)
	@[ ! -x $(BIN)/python ] || [ "$$($(BIN)/python -V)" = "$$($(PYTHON) -V)" ] || { \
		echo "$(VENV) has $$($(BIN)/python -V), which is not $(PYTHON)." \
			"Run 'make clean' first, or add VENV=.venv-other." >&2; exit 2; }
endif

$(BIN)/pip:
	@command -v $(PYTHON) >/dev/null || { \
		echo "$(PYTHON) is missing. On Debian or Ubuntu: sudo apt install python3." \
			"Or name another: make setup PYTHON=python3.12" >&2; exit 2; }
	@$(PYTHON) -I $(PREREQUISITES)
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt $(VERSION) | interpreter $(BIN)/pip
	@echo "Installing the dependencies into $(VENV); the first time takes a minute or two."
	@sed '$(UNPIN)' constraints.txt > $(VENV)/constraints.txt
	$(BIN)/python -m pip install --quiet -c $(VENV)/constraints.txt --editable '.[$(EXTRAS)]'
	@touch $@

$(VENV)/.built: $(VENV)/.installed $(WORKSPACE)
	$(BIN)/python -m rit_cbf_tools.workspace ros2_ws/src
	$(BIN)/python -c 'import rit_cbf.tubes.compiled, rit_cbf.verifier.compiled'
	@touch $@
