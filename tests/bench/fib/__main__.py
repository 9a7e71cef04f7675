"""Runs fib_bench on the full table. The arguments go to it."""
import subprocess
import sys

import tables
from lab import BIN

print(f"{len(tables.full()):,} {tables.origin()} prefixes\n", flush=True)
program = BIN.parent / "tests/bin/fib_bench"
sys.exit(subprocess.run([program, *sys.argv[1:]], input="\n".join(tables.full()), text=True).returncode)
