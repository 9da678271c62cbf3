# ROS is kilted or jazzy: the PyPI wheels that the virtual environment gets.
ROS ?= kilted
PYTHON ?= python3
VENV := .venv-$(ROS)
BIN := $(VENV)/bin

ros_kilted := ament-cmake-ros-core
ros_jazzy := ament-cmake-ros ament-cmake-gmock ament-cmake-gtest ament-cmake-pytest python-cmake-module
ros_packages := rclpy[fastrtps] diagnostic-msgs rosgraph-msgs sensor-msgs std-srvs trajectory-msgs action-msgs \
  geometry-msgs nav-msgs ament-cmake ament-package ament-cmake-include-directories rosidl-default-generators \
  rosidl-core-generators $(ros_$(ROS))
declarations := $(shell find mim_ros -name '*.pxd')
sources := setup.py setup.cfg CMakeLists.txt package.xml \
  $(declarations) $(wildcard $(declarations:.pxd=.py) tools/* msg/* srv/* action/* launch/*.py config/* description/* scripts/*)

export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

.PHONY: build demo sim test coverage sanitize bench docs dist
build: build/installed-$(ROS)

demo: build
	$(BIN)/mim demo

sim: build
	$(BIN)/mim sim --tour --headless --video mim_sim.gif --force

test: build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/pytest -n auto --dist worksteal --ignore test/ros
	$(BIN)/pytest -n 2 --dist worksteal test/ros

coverage: build
	$(BIN)/python tools/instrumented.py coverage test

sanitize: build
	$(BIN)/python tools/instrumented.py sanitize test --ignore test/ros --ignore test/sim

bench: build
	$(BIN)/pip install -q --no-build-isolation -e ".[bench]"
	$(BIN)/python benchmarks/speed.py --write docs

# The site, in build/site. It needs no build: the generated pages are committed and tested.
docs: build/docs-venv/ready
	build/docs-venv/bin/mkdocs build --strict

build/docs-venv/ready:
	$(PYTHON) -m venv build/docs-venv
	build/docs-venv/bin/pip install -q "mkdocs>=1.6,<2"
	touch $@

# The wheel is the library alone, so it is built where there is no ROS.
dist:
	rm -rf dist build/dist
	$(PYTHON) -m venv build/dist
	build/dist/bin/pip install -q build auditwheel patchelf cython "setuptools>=70.1"
	build/dist/bin/python -m build --no-isolation --skip-dependency-check --outdir dist
	PATH="$(CURDIR)/build/dist/bin:$$PATH" auditwheel repair --strip -w dist dist/*-linux_*.whl
	rm dist/*-linux_*.whl

$(VENV)/ready: Makefile
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -U pip setuptools wheel cython numpy cmake ninja catkin-pkg \
	  $(ros_packages:%="ros-$(ROS)-%")
	touch $@

# The messages are generated into the source tree, so one distribution replaces the other.
build/installed-$(ROS): $(VENV)/ready $(sources)
	$(BIN)/pip install -q --no-build-isolation -e ".[test]"
	rm -f build/installed-*
	touch $@
