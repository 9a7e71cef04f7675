hopd_test(bond hopd_sim)
