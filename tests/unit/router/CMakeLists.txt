hopd_test(router hopd_test_network)
