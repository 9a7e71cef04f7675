hopd_module(fib PUBLIC hopd_net PRIVATE PkgConfig::DPDK Boost::headers)
