pkg_check_modules(MNL REQUIRED IMPORTED_TARGET libmnl)
pkg_check_modules(PCAP REQUIRED IMPORTED_TARGET libpcap)
pkg_check_modules(XDP REQUIRED IMPORTED_TARGET libxdp libbpf)
hopd_module(dataplane PUBLIC hopd_forward hopd_link PRIVATE PkgConfig::DPDK PkgConfig::MNL PkgConfig::PCAP
  PkgConfig::XDP Threads::Threads)
# libbpf and libpcap each have a struct bpf_insn.
set_source_files_properties(ports/linux/xdp_program.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# The C library and Linux each have a struct sockaddr_ll.
set_source_files_properties(ports/linux/ip_socket.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# The stages are plain loops that the compiler must vectorise. Where they begin is worth a percent of their speed.
target_compile_options(hopd_dataplane PRIVATE $<$<CXX_COMPILER_ID:GNU>:-ftree-vectorize -falign-loops=64>)
# They join conditions with & and | to have no jumps.
target_compile_options(hopd_dataplane PRIVATE -Wno-bitwise-instead-of-logical)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
  # Wider vectors lower the clock of some CPUs. DPDK's -march alone would tune for a CPU that loads them in halves.
  target_compile_options(hopd_dataplane PRIVATE -mprefer-vector-width=256 -mtune=generic)
endif()
# The AF_XDP driver is to call the one in worker/xdp_kick.cpp.
target_link_options(hopd_dataplane INTERFACE LINKER:--export-dynamic-symbol=send)
