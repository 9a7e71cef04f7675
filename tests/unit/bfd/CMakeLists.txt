hopd_test(bfd hopd_sim)
