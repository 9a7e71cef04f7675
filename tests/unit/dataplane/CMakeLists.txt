hopd_test(dataplane hopd_dataplane hopd_rig PkgConfig::DPDK)
