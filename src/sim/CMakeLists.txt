find_package(CLI11 REQUIRED)

hopd_module(sim PUBLIC hopd_router hopd_config PRIVATE hopd_mgmt)

add_executable(hopsim main.cpp)
target_include_directories(hopsim PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_compile_definitions(hopsim PRIVATE HOPD_VERSION="${PROJECT_VERSION}")
target_compile_options(hopsim PRIVATE -O0)
target_link_libraries(hopsim PRIVATE hopd_sim CLI11::CLI11)
