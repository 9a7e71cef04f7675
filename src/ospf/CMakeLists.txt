hopd_module(ospf PUBLIC hopd_net PRIVATE hopd_link hopd_rib Boost::headers)
