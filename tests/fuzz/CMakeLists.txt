file(GLOB sources CONFIGURE_DEPENDS *.cpp)
if(HOPD_SANITIZE MATCHES fuzzer-no-link)
  add_executable(hopd_fuzz ${sources})
  target_link_options(hopd_fuzz PRIVATE -fsanitize=fuzzer LINKER:--wrap=open)
else()
  # Never built, but known to clang-tidy and to editors.
  add_library(hopd_fuzz OBJECT EXCLUDE_FROM_ALL ${sources})
endif()
target_link_libraries(hopd_fuzz PRIVATE hopd_rig hopd_test_network hopd_config hopd_mgmt hopd_dataplane PkgConfig::DPDK)
