hopd_module(filter PUBLIC hopd_net PRIVATE Boost::headers)
