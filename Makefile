# Each of demo, test, lint and bench makes its own virtual environment under build/.
PYTHON ?= python3
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
CMAKE_FLAGS ?=
PYTEST_FLAGS ?=
BENCH_FLAGS ?=

bin = $(CURDIR)/build/$(1)-env/bin
SOURCES := pyproject.toml CMakeLists.txt third_party/CMakeLists.txt \
           $(shell find cpp python -name '*.[ch]pp' -o -name '*.py' -o -name '*.pyi')
CPP_FILES = $(shell find cpp tests/cpp -name '*.[ch]pp')
export PIP_DISABLE_PIP_VERSION_CHECK = 1

.PHONY: demo test test-cpp test-python lint format bench clean
.SECONDARY:

demo: build/demo-env/rnla
	$(call bin,demo)/python examples/demo.py demo.png

test: test-cpp test-python

# BUILD and CMAKE_FLAGS choose another configuration: see .ci/run.
BUILD ?= build/cpp
test-cpp: export PATH := $(call bin,test):$(PATH)
test-cpp: build/test-env/ready
	$(call bin,test)/cmake -S . -B $(BUILD) -G Ninja -DRNLA_WERROR=ON \
	    -DPython_EXECUTABLE=$(call bin,test)/python $(CMAKE_FLAGS)
	$(call bin,test)/cmake --build $(BUILD) --parallel $(JOBS)
	$(call bin,test)/ctest --test-dir $(BUILD) --output-on-failure

test-python: build/test-env/rnla
	$(call bin,test)/python -m pytest -q $(PYTEST_FLAGS)

lint: build/lint-env/ready
	$(call bin,lint)/ruff check .
	$(call bin,lint)/ruff format --check .
	$(call bin,lint)/mypy
	@$(call bin,lint)/clang-format --dry-run --Werror $(CPP_FILES)

format: build/lint-env/ready
	$(call bin,lint)/ruff format .
	@$(call bin,lint)/clang-format -i $(CPP_FILES)

bench: build/bench-env/rnla
	$(call bin,bench)/python -m bench $(BENCH_FLAGS)

clean:
	rm -rf build demo.png

# Only pocketfft's header is wanted from pythran: see third_party/README.md.
build/%-env/ready: pyproject.toml
	$(PYTHON) -m venv build/$*-env
	$(call bin,$*)/python -m pip install -q 'pip>=25.1'
	$(call bin,$*)/python -m pip install -q --group $*
	$(if $(filter test,$*),$(call bin,$*)/python -m pip install -q --no-deps pythran==0.19.0)
	touch $@

# One wheel serves every environment.
build/wheel/ready: $(SOURCES)
	rm -rf build/wheel
	$(PYTHON) -m venv build/wheel/env
	@echo "Compiling rnla, which takes two or three minutes on two cores"
	build/wheel/env/bin/python -m pip wheel -q --no-deps --wheel-dir build/wheel .
	touch $@

build/%-env/rnla: build/%-env/ready build/wheel/ready
	$(call bin,$*)/python -m pip install -q --no-deps --force-reinstall build/wheel/rnla-*.whl
	touch $@
