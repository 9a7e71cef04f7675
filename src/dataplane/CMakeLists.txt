pkg_check_modules(PCAP REQUIRED IMPORTED_TARGET libpcap)
hopd_module(dataplane PUBLIC hopd_forward hopd_link PRIVATE PkgConfig::DPDK PkgConfig::PCAP Threads::Threads)
