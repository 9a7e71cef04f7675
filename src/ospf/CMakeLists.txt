hopd_module(ospf PUBLIC hopd_net)
