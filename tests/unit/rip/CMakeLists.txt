hopd_test(rip hopd_sim)
