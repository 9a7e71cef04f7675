hopd_module(mgmt PUBLIC hopd_router hopd_config Boost::json PRIVATE Threads::Threads)
target_compile_definitions(hopd_mgmt PRIVATE HOPD_VERSION="${PROJECT_VERSION}")
