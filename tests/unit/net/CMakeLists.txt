hopd_test(net hopd_net)
