hopd_test(rip_sim hopd_test_network)
