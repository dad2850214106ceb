# Each target makes the virtual environments that it needs under build/. The library is compiled
# once, in build/cpp, for all but the sanitizers and the other platforms.
PYTHON ?= python3
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
WERROR ?= OFF
CMAKE_FLAGS ?=
PYTEST_FLAGS ?=
BENCH_FLAGS ?=
PLATFORMS ?=
PYTHONS ?=

bin = $(CURDIR)/build/$(1)-env/bin
SOURCES := pyproject.toml CMakeLists.txt third_party/CMakeLists.txt cmake/exports.map \
           $(shell find cpp python -name '*.[ch]pp' -o -name '*.py' -o -name '*.pyi')
CPP_FILES = $(shell find cpp tests/cpp -name '*.[ch]pp')
BUILD_REQUIRES = $(shell sed -n 's/^requires = \[\(.*\)\]/\1/p' pyproject.toml | tr -d ,)
export PIP_DISABLE_PIP_VERSION_CHECK = 1
# Packages are installed without bytecode, since few of their modules are ever imported.
unexport PYTHONDONTWRITEBYTECODE

TOOLS = PATH="$(call bin,build):$$PATH"
PYTEST = $(call bin,test)/python -m pytest -q --numprocesses $(JOBS) --dist loadfile
# Builds a wheel into the folder $(1), with OpenMP $(2), and if $(3) is ON with its tasks timed.
build_wheel = rm -rf $(1) && $(TOOLS) python -m pip wheel -q --no-deps --no-build-isolation \
    --wheel-dir $(1) -C build-dir=build/cpp -C cmake.define.RNLA_TESTS=ON \
    -C cmake.define.RNLA_WERROR=$(WERROR) -C cmake.define.RNLA_OPENMP=$(2) \
    -C cmake.define.RNLA_TIME_TASKS=$(or $(3),OFF) .
# Builds the library and its tests by plain CMake in build/$(1), with the options $(2).
build_apart = $(TOOLS) cmake -S . -B build/$(1) -G Ninja -DPython_EXECUTABLE=$(call bin,build)/python \
    $(2) $(CMAKE_FLAGS) && $(TOOLS) cmake --build build/$(1) --parallel $(JOBS)
wheels = PATH="$(call bin,wheels):$$PATH" python -m tools.wheels $(1) \
    $(if $(PLATFORMS),--platforms $(PLATFORMS)) $(if $(PYTHONS),--pythons $(PYTHONS))
OWN_WHEEL = dist/rnla-*-$(shell $(PYTHON) -c 'import sys; print("cp%d%d" % sys.version_info[:2])')-*linux*_$(shell uname -m).whl
ctest = $(TOOLS) OMP_WAIT_POLICY=passive ctest --test-dir build/$(1) --parallel $(JOBS) \
    --output-on-failure --no-tests=error

.PHONY: demo docs develop check test test-all test-cpp test-python test-slow test-kernels test-no-openmp \
        test-oldest-sklearn test-isolated test-sanitizers build-sanitizers test-no-avx test-windows wheel \
        test-wheel wheels test-wheels lint format bench clean
.SECONDARY:
.NOTPARALLEL:

demo: build/demo-env/rnla
	$(call bin,demo)/python examples/demo.py demo.png

# The tutorials run afresh each time, since it is the library that changes under them.
docs: build/docs-env/rnla
	rm -rf build/pages build/site
	cp -r docs build/pages && cp CHANGELOG.md CONTRIBUTING.md build/pages
	MPLBACKEND=agg $(call bin,docs)/sphinx-build -q --fail-on-warning --conf-dir docs/site \
	    --doctree-dir build/pages/.doctrees build/pages build/site

# For this CPU alone, and a file at a time. The module goes into python/rnla.
develop: build/dev/build.ninja
	$(TOOLS) cmake --build build/dev --parallel $(JOBS)

build/dev/build.ninja: build/build-env/ready
	$(TOOLS) cmake -S . -B build/dev -G Ninja -DPython_EXECUTABLE=$(call bin,build)/python \
	    -Dpybind11_DIR=$$($(call bin,build)/python -m pybind11 --cmakedir) \
	    -DRNLA_DEVELOP=ON -DRNLA_UNITY=OFF -DRNLA_WERROR=$(WERROR) $(CMAKE_FLAGS)
	touch $@

check: develop build/test-env/ready
	PYTHONPATH=$(CURDIR)/python $(PYTEST) --quick $(PYTEST_FLAGS)

test: test-cpp test-python

test-cpp: build/wheel/ready
	$(TOOLS) cmake --build build/cpp --target tests --parallel $(JOBS)
	$(call ctest,cpp)

test-python: build/test-env/rnla
	$(PYTEST) -m 'not slow' $(PYTEST_FLAGS)

test-slow: build/test-env/rnla
	$(PYTEST) -m slow $(PYTEST_FLAGS)

# Only the kernels differ between instruction sets, and only the team between builds. These two run
# the tests that would notice, and test-all has them run everything.
KERNEL_TESTS = $(addprefix tests/python/,test_properties.py test_degenerate.py operators/test_sparse.py)
TEAM_TESTS = $(patsubst %,tests/python/core/test_%.py,threads neighbours interrupts)

# test-python has the instruction set that the library chooses by itself.
OTHER_SETS = from rnla import _core; \
    print(*(name for name in _core.available_instruction_sets if name != _core.instruction_set))

test-kernels: build/test-env/rnla
	sets=$$($(call bin,test)/python -c '$(OTHER_SETS)') && \
	for isa in $$sets; do echo "RNLA_ISA=$$isa"; RNLA_ISA=$$isa $(PYTEST) $(KERNEL_TESTS) $(PYTEST_FLAGS) || exit; done

test-no-openmp: build/test-env/rnla build/no-openmp/ready
	PYTHONPATH=$(CURDIR)/build/no-openmp/site RNLA_OTHER_BUILD=$(CURDIR)/build/wheel/site \
	    $(PYTEST) $(TEAM_TESTS) $(PYTEST_FLAGS)

# Its own test utilities need SciPy's switch once array-api-compat is there, which anndata brings.
test-oldest-sklearn: export SCIPY_ARRAY_API = 1
test-oldest-sklearn: build/test-env/rnla
	$(call bin,test)/python -m pip install -q --no-deps --upgrade --target build/oldest \
	    scikit-learn==1.6.0 threadpoolctl==3.2.0
	PYTHONPATH=$(CURDIR)/build/oldest $(PYTEST) tests/python/sklearn tests/python/test_stored.py \
	    tests/python/test_released.py tests/python/core/test_neighbours.py -k 'not torch' $(PYTEST_FLAGS)

test-all: KERNEL_TESTS =
test-all: TEAM_TESTS =
test-all: PYTEST += --exhaustive
test-all: test test-slow test-kernels test-no-openmp test-oldest-sklearn test-sanitizers
	$(call build_apart,emulated,-DRNLA_EMULATE_ALL=ON -DRNLA_UNITY=OFF)
	$(call ctest,emulated)

# pip's own way, in an isolated environment, as far as it differs: one folder is compiled.
test-isolated: build/build-env/ready
	$(call bin,build)/python -m pip wheel -q --no-deps --wheel-dir build/isolated \
	    -C build.targets=rnla_core -C install.components=none .

test-sanitizers: build-sanitizers
	$(call ctest,sanitize)

# The instrumentation makes GCC warn falsely, so warnings are not errors here. Compiling each file
# apart also finds the includes that a unit hides.
build-sanitizers: build/build-env/ready
	$(call build_apart,sanitize,-DRNLA_SANITIZE=ON -DRNLA_UNITY=OFF)

# Needs Debian's qemu-user. QEMU 7.2 itself may abort when a forked child starts a thread, so the
# test that forks is left to the native runs.
test-no-avx: build/wheel/ready
	$(TOOLS) cmake --build build/cpp --target tests --parallel $(JOBS)
	cd tests/cpp && ls */test_*.cpp | OMP_NUM_THREADS=1 xargs -P $(JOBS) -I FILE \
	    qemu-x86_64 -cpu Nehalem ../../build/cpp/tests/cpp/rnla_tests_std_thread FILE baseline fork

# Needs Debian's g++-mingw-w64-x86-64-posix and wine.
test-windows: export WINEPREFIX = $(CURDIR)/build/wine
test-windows: export WINEDEBUG = -all
test-windows: build/build-env/ready
	$(call build_apart,windows,--toolchain cmake/mingw-w64.cmake -DRNLA_WERROR=$(WERROR))
	wine wineboot --init
	$(call ctest,windows)

# Need micromamba, and the second Debian's qemu-user and wine.
wheels: build/wheels-env/ready
	$(call wheels,build)

test-wheels: build/wheels-env/ready
	$(call wheels,test)

# auditwheel copies the OpenMP runtime in, and finds the oldest manylinux tag that the result fits.
wheel: build/wheel/ready build/repair-env/ready
	rm -f $(OWN_WHEEL)
	PATH="$(call bin,repair):$$PATH" auditwheel repair --wheel-dir dist build/wheel/rnla-*.whl

test-wheel: wheel
	PYTHON=$(PYTHON) tests/try_wheel.sh $(OWN_WHEEL)

lint: build/lint-env/ready
	$(call bin,lint)/ruff check .
	$(call bin,lint)/ruff format --check .
	$(call bin,lint)/mypy
	@$(call bin,lint)/clang-format --dry-run --Werror $(CPP_FILES)
	$(call bin,lint)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	for system in linux windows macos; do \
	    $(call bin,lint)/cibuildwheel --platform $$system --print-build-identifiers >/dev/null || exit; done

format: build/lint-env/ready
	$(call bin,lint)/ruff format .
	@$(call bin,lint)/clang-format -i $(CPP_FILES)

bench: build/bench-env/ready build/timed/ready
	PYTHONPATH=$(CURDIR)/build/timed/site $(call bin,bench)/python -m bench $(BENCH_FLAGS)

clean:
	rm -rf build dist demo.png

# The build's environment holds what pip's isolated one would, and lasts, so rebuilds are quick.
build/%-env/ready: pyproject.toml
	$(PYTHON) -m venv build/$*-env
	$(call bin,$*)/python -m pip install -q 'pip>=25.1'
	$(call bin,$*)/python -m pip install -q --no-compile --group $* $(if $(filter build wheels,$*),$(BUILD_REQUIRES))
	touch $@

# One wheel serves every environment.
build/wheel/ready: $(SOURCES) build/build-env/ready
	@echo "Compiling rnla, which at first takes a few minutes"
	$(call build_wheel,build/wheel,ON)
	$(PYTHON) -m zipfile -e build/wheel/rnla-*.whl build/wheel/site
	touch $@

# Only the team is compiled for this. The tree is then set back.
build/no-openmp/ready: build/wheel/ready
	$(call build_wheel,build/no-openmp,OFF); built=$$?; \
	    $(TOOLS) cmake -DRNLA_OPENMP=ON build/cpp >/dev/null && exit $$built
	$(PYTHON) -m zipfile -e build/no-openmp/rnla-*.whl build/no-openmp/site
	touch $@

build/timed/ready: $(SOURCES) build/build-env/ready
	$(call build_wheel,build/timed,ON,ON)
	$(PYTHON) -m zipfile -e build/timed/rnla-*.whl build/timed/site
	touch $@

build/%-env/rnla: build/%-env/ready build/wheel/ready
	$(call bin,$*)/python -m pip install -q --no-deps --force-reinstall build/wheel/rnla-*.whl
	touch $@
