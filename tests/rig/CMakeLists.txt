add_library(hopd_rig STATIC packet.cpp rig.cpp)
target_link_libraries(hopd_rig PUBLIC hopd_router hopd_host hopd_forward hopd_rib hopd_link hopd_fib)
