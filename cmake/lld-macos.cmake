# Links the macOS module with RNLA_LLD, against the C++ runtime that Zig builds. Zig's own linker
# leaves that runtime's weak symbols for the loader to merge with those of the system's libc++.
file(WRITE ${PROJECT_BINARY_DIR}/runtime.cpp "void raise() { throw 0; }")
execute_process(
  COMMAND ${RNLA_ZIG} c++ -mcpu=baseline --target=${CMAKE_CXX_COMPILER_TARGET} -O3 -s -shared -v runtime.cpp
  WORKING_DIRECTORY ${PROJECT_BINARY_DIR} ERROR_VARIABLE log COMMAND_ERROR_IS_FATAL ANY)
string(REGEX MATCHALL "[^ \n]+/lib(c\\+\\+|c\\+\\+abi|compiler_rt)\\.a" runtime "${log}")
list(JOIN runtime " " runtime)

# Zig's list of the system's symbols names a variant of arm64e that LLD does not know.
get_filename_component(zig ${RNLA_ZIG} DIRECTORY)
file(READ ${zig}/lib/libc/darwin/libSystem.tbd symbols)
string(REPLACE arm64e.x1 arm64e symbols "${symbols}")
file(WRITE ${PROJECT_BINARY_DIR}/libSystem.tbd "${symbols}")

set(oldest ${CMAKE_OSX_DEPLOYMENT_TARGET})
string(CONCAT CMAKE_CXX_CREATE_SHARED_MODULE
  "${RNLA_LLD} -bundle -arch arm64 -platform_version macos ${oldest} ${oldest} -dead_strip -x "
  "-exported_symbol _PyInit__core -exported_symbol _rnla_marker -undefined dynamic_lookup "
  "-o <TARGET> <OBJECTS> <LINK_LIBRARIES> ${runtime} libSystem.tbd")
