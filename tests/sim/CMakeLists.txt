add_library(hopd_sim STATIC link.cpp network.cpp node.cpp walk.cpp)
target_link_libraries(hopd_sim PUBLIC hopd_router)
