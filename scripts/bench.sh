#!/bin/bash
# Installs what is missing, builds, and runs the benchmarks of docs/performance.md. Needs root and an idle machine.
#   bench.sh                     all of them
#   bench.sh NAME [ARGUMENT...]  one of forwarding, fib, spf, resources, veth, failover, kernel, hopsim
# The real Internet tables are read from $HOPD_SHARED_DATA/internet-ipv{4,6}.txt.gz. Without them, some are generated.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/packages.sh

names=(forwarding fib spf resources veth failover kernel hopsim)
if (($# > 0)) && [[ " ${names[*]} " != *" $1 "* ]]; then
  echo "usage: $0 [NAME [ARGUMENT...]], where NAME is one of: ${names[*]}" >&2
  exit 2
fi
install_missing "${demo_packages[@]}" "${test_packages[@]}" "${bench_packages[@]}"
scripts/build.sh -DHOPD_TESTS=ON

run() {
  printf '\n== %s\n' "$*"
  if [[ $1 == spf ]]; then build/tests/bin/spf_bench; else run_bench_module "$@"; fi
}

hugepages=$(sysctl -n vm.nr_hugepages)
if ((hugepages < 1100)); then
  trap 'as_root sysctl -q vm.nr_hugepages="$hugepages"' EXIT
  as_root sysctl -q vm.nr_hugepages=1100
fi

if (($# > 1)); then
  run "$@"
else
  (($# > 0)) || set -- "${names[@]}"
  # A benchmark that misses a target fails, and the others still run.
  status=0
  for name; do
    run "$name" || status=1
    [[ $name == forwarding ]] || continue
    for table in small dual; do run forwarding --table "$table" l3fwd hopd || status=1; done
    run forwarding --table ipv6 l3fwd hopd loose strict ecmp both-ways mixed-vlans blackhole no-route ttl-1 trace capture churn ||
      status=1
  done
  exit "$status"
fi
