hopd_test(config hopd_config)
target_compile_definitions(config_test PRIVATE HOPD_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
