hopd_test(rip_sim hopd_sim)
