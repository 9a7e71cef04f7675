hopd_test(tunnel hopd_test_network)
