add_executable(spf_bench main.cpp)
target_link_libraries(spf_bench PRIVATE hopd_ospf Boost::headers)
