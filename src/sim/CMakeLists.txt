find_package(CLI11 REQUIRED)

hopd_module(sim PUBLIC hopd_router hopd_config PRIVATE hopd_mgmt)

include(report/embed.cmake)
hopd_embed_report_page(${CMAKE_CURRENT_BINARY_DIR}/report_page.inc)
target_include_directories(hopd_sim PRIVATE ${CMAKE_CURRENT_BINARY_DIR})

add_executable(hopsim main.cpp)
target_include_directories(hopsim PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_compile_definitions(hopsim PRIVATE HOPD_VERSION="${PROJECT_VERSION}")
target_compile_options(hopsim PRIVATE -O0)
target_link_libraries(hopsim PRIVATE hopd_sim CLI11::CLI11)
