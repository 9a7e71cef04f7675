add_library(hopd_test_network STATIC link.cpp network.cpp node.cpp walk.cpp)
target_link_libraries(hopd_test_network PUBLIC hopd_sim)
