hopd_test(dataplane hopd_dataplane PkgConfig::DPDK)
