#!/bin/bash
# Builds hopd, and runs it for ten minutes (or --seconds N) under traffic, link flaps, route churn and reloads.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/packages.sh

install_missing "${demo_packages[@]}" python3-yaml
scripts/build.sh
run_bench_module soak "$@"
