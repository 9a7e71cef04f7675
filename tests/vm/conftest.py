"""Run by `scripts/test.sh vm`, which makes the package and the image, and puts tests/net on the path."""
import pytest

from lab import Lab
from lab.service import HopdGuest

pytest.register_assert_rewrite("bare_links", "every_driver", "guest_line", "linux_bond")


@pytest.fixture(scope="module")
def guest(request):
    """One boot for each file, with the options in its MACHINE."""
    with Lab() as lab:
        yield lab.add(HopdGuest, "router").boot(**request.module.MACHINE)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    if report.failed and "guest" in item.funcargs:
        guest = item.funcargs["guest"]
        report.sections.append(("the guest's console", guest.console[-4000:]))
        try:
            report.sections.append(("hopd's journal", guest.log))
        except (AssertionError, OSError) as failure:
            report.sections.append(("the guest does not answer", str(failure)))
