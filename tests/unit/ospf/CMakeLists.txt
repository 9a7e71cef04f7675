hopd_test(ospf hopd_sim hopd_ospf)
