hopd_test(router hopd_sim)
