hopd_test(reload hopd_sim hopd_mgmt)
