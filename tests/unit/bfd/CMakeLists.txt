hopd_test(bfd hopd_test_network)
