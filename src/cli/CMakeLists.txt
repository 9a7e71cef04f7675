pkg_check_modules(LIBEDIT REQUIRED IMPORTED_TARGET libedit)
find_package(CLI11 REQUIRED)

hopd_module(cli PUBLIC hopd_net Boost::json PRIVATE PkgConfig::LIBEDIT)

add_executable(hopctl main.cpp)
target_include_directories(hopctl PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_compile_definitions(hopctl PRIVATE HOPD_VERSION="${PROJECT_VERSION}")
# Reading the arguments takes no time, and optimising CLI11 takes much.
target_compile_options(hopctl PRIVATE -O0)
target_link_libraries(hopctl PRIVATE hopd_cli CLI11::CLI11)
