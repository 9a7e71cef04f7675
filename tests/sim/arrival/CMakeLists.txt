hopd_test(arrival hopd_test_network)
