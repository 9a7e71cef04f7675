import functools
import os
import subprocess

import pytest

from lab import BIN, Lab


@functools.cache
def obstacle():
    if not (BIN / "hopd").exists():
        return f"{BIN}/hopd is not built"
    if os.geteuid() != 0 or subprocess.run(["unshare", "--net", "true"]).returncode != 0:
        return "network namespaces need root"
    return None


def pytest_runtest_setup():
    if obstacle():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(obstacle())


@pytest.fixture
def lab():
    with Lab() as made:
        yield made


@pytest.fixture(scope="module")
def module_lab():
    """For a topology that the tests of one file share. CI runs each file in one process, in order."""
    with Lab() as made:
        yield made
