add_executable(fib_bench changes.cpp compressed_table.cpp lookups.cpp main.cpp workload.cpp)
target_link_libraries(fib_bench PRIVATE hopd_rib PkgConfig::DPDK)
