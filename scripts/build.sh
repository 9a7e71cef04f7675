#!/bin/bash
# Installs what is missing, and builds hopd, hopctl and hopsim in build/bin, optimised.
# Arguments go to cmake. With -DHOPD_TESTS=ON the tests and benchmarks are built too.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/packages.sh

if [[ ${*^^} =~ HOPD_TESTS(:BOOL)?=(ON|TRUE|YES|1) ]]; then build_packages+=("${unit_test_packages[@]}"); fi
install_missing "${build_packages[@]}"
# So that ccache serves another checkout of the same source.
export CCACHE_BASEDIR=$PWD
# A folder that plain cmake has made keeps its generator.
[[ -f build/CMakeCache.txt ]] || set -- -G Ninja -DCMAKE_UNITY_BUILD=ON "$@"
cmake -S . -B build --log-level=WARNING "$@"
cmake --build build --parallel "$(nproc)"
