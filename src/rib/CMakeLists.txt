hopd_module(rib PUBLIC hopd_net hopd_fib hopd_link PRIVATE Boost::headers)
