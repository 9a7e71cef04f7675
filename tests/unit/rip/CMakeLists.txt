hopd_test(rip hopd_test_network)
