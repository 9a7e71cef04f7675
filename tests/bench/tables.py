"""Routing tables for the benchmarks."""
import functools
import gzip
import os
import random
import socket
from pathlib import Path

FULL_SIZE = 901_899
# Per thousand prefixes, about as on the Internet.
LENGTH_SHARES = {14: 2, 15: 2, 16: 15, 17: 9, 18: 15, 19: 28, 20: 48, 21: 57, 22: 120, 23: 106, 24: 598}
# Martians, and the benchmarks' own networks.
RESERVED_OCTETS = {0, 10, 127, 198}


def real_table_file() -> Path | None:
    file = Path(os.environ.get("HOPD_SHARED_DATA", ""), "internet-ipv4.txt.gz")
    return file if file.exists() else None


def generate(count: int, shares: dict[int, int]) -> list[str]:
    """Distinct prefixes in address order, the same at every call."""
    dice = random.Random(1)
    found: set[int] = set()
    while len(found) < count:
        for length in dice.choices(list(shares), list(shares.values()), k=count - len(found)):
            address = dice.getrandbits(length) << (32 - length)
            if address >> 24 < 224 and address >> 24 not in RESERVED_OCTETS:
                found.add(address << 8 | length)
    return [f"{socket.inet_ntoa((key >> 8).to_bytes(4, 'big'))}/{key & 0xff}" for key in sorted(found)]


@functools.cache
def full() -> list[str]:
    """The real table where there is one, else one of its size and shape."""
    file = real_table_file()
    return gzip.open(file, "rt").read().split() if file else generate(FULL_SIZE, LENGTH_SHARES)


def small() -> list[str]:
    return full()[::len(full()) // 1000]


def origin() -> str:
    return "real" if real_table_file() else "generated"
