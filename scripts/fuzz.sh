#!/bin/bash
# Runs the fuzz targets of tests/fuzz under AddressSanitizer and UBSan.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/packages.sh

usage() {
  cat <<'END'
usage: scripts/fuzz.sh [OPTION...] [TARGET...]

  --seconds N   run each target for this long (default 300), and keep what it learns for the next run
  --short       run each from the seeds alone, with a fixed random seed and number of inputs
  --jobs N      targets at a time (default: one for each CPU)
  --list        print the targets

The build is in $HOPD_FUZZ_BUILD (default: build/sanitize), and is made if it is not there.
A finding is written to fuzz/findings in it. To replay one:
  build/sanitize/tests/bin/hopd_fuzz --target=TARGET FILE
END
}

build=${HOPD_FUZZ_BUILD:-build/sanitize}
seconds=300 short=false list=false jobs=$(nproc) targets=()
while (($#)); do
  case $1 in
    --seconds) seconds=${2:?--seconds needs a number}; shift ;;
    --jobs) jobs=${2:?--jobs needs a number}; shift ;;
    --short) short=true ;;
    --list) list=true ;;
    -h | --help) usage; exit ;;
    -*) usage >&2; exit 2 ;;
    *) targets+=("$1") ;;
  esac
  shift
done

programs=$build/tests/bin work=$build/fuzz
# The inputs of these tests are the seeds.
seeding_tests=(bond_test forward_test host_test config_test kernel_test hopsim_test)

make_seeds() {
  rm -rf "$work/seeds"
  mkdir -p "$work/seeds/config" "$work/seeds/route_file"
  cp config/*.yaml "$work/seeds/config"
  cp config/*.routes "$work/seeds/route_file"
  for test in "${seeding_tests[@]}"; do
    HOPD_FUZZ_SEEDS=$work/seeds "$programs/$test" --gtest_brief=1 >"$work/seeds.log" 2>&1 || { cat "$work/seeds.log"; exit 1; }
  done
  HOPD_FUZZ_SEEDS=$work/seeds "$programs/hopd_fuzz" --record
}

# How many new inputs the short pass tries. The slow targets start whole routers for each.
short_runs() {
  case $1 in
    reassembly | tunnel | offloads | discovery_packet | ripng_packet | ospf_packet | ospf3_packet) echo 20000 ;;
    frame | options | arp | lacp | icmp | icmpv6 | extensions | filter | route_file | prefix_file) echo 1000 ;;
    ospf | ospf_adjacency | ospf3 | ospf3_adjacency) echo 20 ;;
    *) echo 100 ;;
  esac
}

run_target() {
  local target=$1 log=$work/$1.log seeds=$work/seeds/$1 arguments
  if $short; then
    # The order of a folder and the values of pointers would make two runs differ.
    find "$seeds" -type f | sort | paste -sd, | tr -d '\n' >"$seeds.list"
    arguments=(-seed=1 -use_cmp=0 "-seed_inputs=@$seeds.list" "-runs=$(($(find "$seeds" -type f | wc -l) + $(short_runs "$target")))")
  else
    mkdir -p "$work/corpus/$target"
    arguments=("-max_total_time=$seconds" "$work/corpus/$target" "$seeds")
  fi
  # Recording a stack for each allocation is slow. Replaying a finding shows them.
  if ASAN_OPTIONS=malloc_context_size=0 "$programs/hopd_fuzz" "--target=$target" -timeout=120 -max_len=16384 \
    "-artifact_prefix=$work/findings/$target-" "${arguments[@]}" >"$log" 2>&1; then
    printf '%-15s %s\n' "$target" "$(sed -nE 's/^#([0-9]+)\s+DONE\s+cov: ([0-9]+).*/\1 inputs, \2 edges/p' "$log")"
  else
    printf '%-15s FAILED, see %s\n%s\n' "$target" "$log" "$(grep -vE '^(#[0-9]|\s+NEW_FUNC)' "$log" | cut -c1-240 | head -n 40)"
    return 1
  fi
}

install_missing "${build_packages[@]}" "${test_packages[@]}"
configure_sanitized "$build" >&2
cmake --build "$build" --parallel "$jobs" --target hopd_fuzz "${seeding_tests[@]}" >&2
if $list; then exec "$programs/hopd_fuzz" --list; fi

mapfile -t known < <("$programs/hopd_fuzz" --list)
((${#targets[@]})) || targets=("${known[@]}")
for target in "${targets[@]}"; do
  [[ " ${known[*]} " == *" $target "* ]] || { echo "fuzz.sh: no target '$target'; there are: ${known[*]}" >&2; exit 2; }
done

mkdir -p "$work/findings"
make_seeds
export programs work seconds short
export -f run_target short_runs
# shellcheck disable=SC2016  # The inner shell expands it.
printf '%s\n' "${targets[@]}" | xargs -P "$jobs" -n 1 bash -c 'run_target "$1"' - || exit 1
