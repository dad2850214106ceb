# The Clang in Python's ziglang package, with its own headers and static C++ runtime.
# It builds for CMAKE_CXX_COMPILER_TARGET.
list(APPEND CMAKE_TRY_COMPILE_PLATFORM_VARIABLES RNLA_ZIG)
if(NOT CMAKE_IN_TRY_COMPILE AND NOT RNLA_ZIG)
  execute_process(
    COMMAND ${Python_EXECUTABLE} -c "import ziglang; print(ziglang.__path__[0])"
    OUTPUT_VARIABLE ziglang OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  find_program(RNLA_ZIG zig PATHS "${ziglang}" NO_DEFAULT_PATH)
endif()
if(NOT RNLA_ZIG)
  message(FATAL_ERROR "rnla found no compiler. Run `python -m pip install ziglang`, or let pip "
                      "fetch that by itself, by leaving out --no-build-isolation.")
endif()

set(CMAKE_CXX_COMPILER "${RNLA_ZIG}" c++ -mcpu=baseline)
option(RNLA_OPENMP "Zig has no OpenMP runtime" OFF)
# It compiles its runtime anew for each set of options that it links with, which takes minutes.
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
if(CMAKE_SYSTEM_NAME STREQUAL Darwin)
  set(format --format=darwin)
endif()
set(CMAKE_CXX_CREATE_STATIC_LIBRARY "<CMAKE_COMMAND> -E rm -f <TARGET>"
                                    "\"${RNLA_ZIG}\" ar ${format} qcs <TARGET> <OBJECTS>")
set(CMAKE_CXX_FLAGS_RELEASE_INIT -g0)
set(CMAKE_MODULE_LINKER_FLAGS_RELEASE_INIT -s)
