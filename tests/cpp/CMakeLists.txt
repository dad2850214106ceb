file(GLOB tests CONFIGURE_DEPENDS test_*.cpp)
add_executable(rnla_tests main.cpp reference.cpp ${tests})
target_link_libraries(rnla_tests PRIVATE rnla)
target_compile_options(rnla_tests PRIVATE -O1)

# The wide kernels again without their CPU features, so that every width runs on any CPU.
rnla_add_kernels(rnla_tests emulated32 32)
rnla_add_kernels(rnla_tests emulated64 64)
target_compile_options(rnla_emulated32 PRIVATE -O1)
target_compile_options(rnla_emulated64 PRIVATE -O1)

foreach(file ${tests})
  get_filename_component(name ${file} NAME_WE)
  add_test(NAME ${name} COMMAND rnla_tests ${name})
endforeach()
