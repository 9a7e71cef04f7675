# shellcheck shell=bash
# The Debian packages that the other scripts need, how they get them, and the steps that they share.
# Source this file.
# shellcheck disable=SC2034

# Debian 12's default Boost and clang-tidy are too old. Later releases, and Ubuntu 24.04, need no version in a name.
if grep -qsx VERSION_CODENAME=bookworm /etc/os-release; then
  boost=libboost1.81-dev boost_json=libboost-json1.81-dev clang_tidy=clang-tidy-16
else
  boost=libboost-dev boost_json=libboost-json-dev clang_tidy=clang-tidy
fi

# libdpdk-dev brings DPDK's drivers, whose names end in the number of its ABI.
build_packages=(
  g++ cmake ninja-build ccache pkg-config
  libdpdk-dev libxdp-dev libbpf-dev "$boost" "$boost_json"
  libcli11-dev libedit-dev libfmt-dev libmnl-dev libpcap-dev libspdlog-dev libssl-dev libsystemd-dev libyaml-cpp-dev
  node-d3-force
)
unit_test_packages=(libbenchmark-dev libgmock-dev libgtest-dev librapidcheck-dev)
demo_packages=(iproute2 iputils-ping traceroute iperf3)
test_packages=(
  "${unit_test_packages[@]}" clang libclang-rt-dev
  python3-jsonschema python3-pytest python3-pytest-xdist python3-scapy python3-yaml
  bird2 frr tshark tcpdump ndisc6 ethtool nftables procps strace git
  dpkg-dev file man-db prometheus systemd
  openssh-server openssh-client keepalived lldpd dnsmasq-base isc-dhcp-client
  chromium chromium-driver fonts-dejavu-core python3-selenium
)
vm_packages=(qemu-system-x86 wireguard-tools)
lint_packages=(clang-format "$clang_tidy" flake8 mypy python3-typeshed shellcheck)
bench_packages=(dpdk dpdk-dev dpdk-doc)

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# configure_sanitized FOLDER [SANITIZERS]: by default, those that the fuzzers need.
configure_sanitized() {
  cmake -S . -B "$1" -G Ninja --log-level=WARNING -DCMAKE_C_COMPILER=clang -DCMAKE_CXX_COMPILER=clang++ \
    -DCMAKE_UNITY_BUILD=ON -DHOPD_TESTS=ON -DHOPD_SANITIZE="${2:-address,undefined,fuzzer-no-link}"
}

# run_bench_module NAME [ARGUMENT...]: runs tests/bench/NAME, which may make network namespaces.
run_bench_module() {
  as_root env HOPD_SHARED_DATA="${HOPD_SHARED_DATA:-}" PYTHONDONTWRITEBYTECODE=1 PYTHONPATH=tests/net:tests/bench \
    /usr/bin/python3 -m "$@"
}

# install_missing PACKAGE...
install_missing() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian: make sure that you have the like of $*" >&2
    return
  fi
  local package missing=()
  for package; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0

  echo "Installing ${missing[*]}"
  # Some of these are daemons, which Debian would start and enable on the machine's own interfaces.
  local service services=()
  for package in "${missing[@]}"; do
    case $package in
      bird2) services+=(bird) ;;
      openssh-server) services+=(ssh) ;;
      frr | prometheus | keepalived | lldpd) services+=("$package") ;;
    esac
  done
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
  for service in "${services[@]}"; do
    if command -v systemctl >/dev/null; then as_root systemctl --quiet disable "$service"; fi
    if [[ -d /run/systemd/system ]]; then as_root systemctl stop "$service"; fi
  done
}
