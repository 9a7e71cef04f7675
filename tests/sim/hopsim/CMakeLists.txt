hopd_test(hopsim hopd_sim Boost::json)
