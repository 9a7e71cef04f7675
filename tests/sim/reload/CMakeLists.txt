hopd_test(reload hopd_test_network hopd_mgmt)
