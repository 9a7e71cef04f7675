"""The Debian package, the systemd unit, and a build from a clone, each installed outside the checkout."""
import os
import re
import socket
import subprocess
from pathlib import Path

import pytest

from lab import BIN

ROOT = Path(__file__).resolve().parents[2]


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, f"{command}\n{result.stdout[-3000:]}{result.stderr[-3000:]}"
    return result


def assert_forwards(lab, hopd, hopctl, example, wrapper=(), **options):
    """Runs the installed example as it is, but for its socket and hugepages."""
    host, r, gateway = lab.host("host"), lab.router("r"), lab.host("gateway")
    lab.link(host, "eth0", r, "eth1")
    lab.link(gateway, "eth0", r, "eth2")
    host.address("eth0", "192.0.2.2/24", gateway="192.0.2.1")
    gateway.address("eth0", "198.51.100.1/30", gateway="198.51.100.2")
    gateway.address("lo", "203.0.113.1/32")
    text = example.read_text().replace("/run/hopd/hopd.sock", str(r.control_socket))
    r.config_file.write_text(text.replace("hugepages: auto", "hugepages: off"))
    r.bin = hopctl.parent
    r.process = r.spawn([*wrapper, hopd, "-c", r.config_file], log="hopd.log", cwd="/", **options)
    r.wait_ready()
    host.wait_for_ping("203.0.113.1")
    return r


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    return run(ROOT / "scripts/package.sh", BIN.parent, tmp_path_factory.mktemp("package")).stdout.strip()


@pytest.fixture(scope="module")
def system(package, tmp_path_factory):
    """A root folder into which dpkg has installed the package. Its dependencies are those of this machine."""
    root = tmp_path_factory.mktemp("system")
    (root / "var/lib/dpkg").mkdir(parents=True)
    run("dpkg", f"--root={root}", "--log=/dev/null", "--force-depends", "--force-script-chrootless", "-i", package)
    return root


def test_the_dependencies_exist_and_name_the_drivers(package):
    depends = run("dpkg-deb", "--field", package, "Depends").stdout.strip()
    for name in ("librte-eal", "librte-net-af-xdp", "librte-net-tap", "librte-mempool-ring", "libyaml-cpp", "libedit"):
        assert name in depends
    run("dpkg-checkbuilddeps", "-I", "-d", depends, "/dev/null")


def test_the_package_makes_its_group_and_brings_what_operators_need(system):
    assert re.search(r"(?m)^hopd:", (system / "etc/group").read_text())
    for file in ("hopd/hopd.schema.json", "bash-completion/completions/hopctl", "doc/hopd/configuration.md"):
        assert (system / "usr/share" / file).is_file()
    for example in (system / "usr/share/hopd").glob("*.yaml"):
        run(system / "usr/sbin/hopd", "-c", example, "--check")


def test_the_packaged_hopsim_checks_its_sample_without_root(system):
    nobody = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]
    result = run(*nobody, "bin/hopsim", "share/hopd/network", "check", cwd=system / "usr")
    assert result.stdout.startswith("No findings in 12 routers") and result.stderr == ""


@pytest.mark.parametrize("words, offers", [
    ("net", "network"),
    ("--json network ", "check diff on path report survey"),
    ("network --fail core1 : wan s", "survey"),
    ("network on e", "edge1 edge2"),
    ("network check --fail n", ""),
    ("network survey --s", "--silent"),
])
def test_hopsim_has_bash_completion(system, words, offers):
    script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _hopsim; echo "${COMPREPLY[@]}"'
    result = run("bash", "-c", script, "../bash-completion/completions/hopsim", "hopsim", *words.split(" "),
                 cwd=system / "usr/share/hopd")
    assert result.stdout.strip() == offers


@pytest.mark.parametrize("program, page", [("sbin/hopd", "hopd"), ("bin/hopctl", "hopctl"), ("bin/hopsim", "hopsim"),
                                           (None, "hopd.yaml")])
def test_man_pages_render_and_have_every_option(system, program, page):
    [file] = (system / "usr/share/man").glob(f"man?/{page}.?.gz")
    shown = run("man", "--warnings", "--local-file", file, env=os.environ | {"LC_ALL": "C", "MANWIDTH": "200"})
    assert shown.stderr == "" and "SEE ALSO" in shown.stdout
    if program:
        for option in re.findall(r"--[a-z]+", run(system / "usr" / program, "--help").stdout):
            assert option in shown.stdout


def test_the_package_forwards_with_what_its_unit_allows(lab, system):
    unit = (system / "usr/lib/systemd/system/hopd.service").read_text()
    assert "ExecStart=/usr/sbin/hopd -c /etc/hopd/hopd.yaml\n" in unit
    capabilities = re.search(r"CapabilityBoundingSet=(.*)", unit)[1].lower().replace("cap_", "+").split()
    wrapper = ["setpriv", "--no-new-privs", "--bounding-set", ",".join(["-all", *capabilities])]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(lab.folder / "notify"))
        manager.settimeout(60)
        r = assert_forwards(lab, system / "usr/sbin/hopd", system / "usr/bin/hopctl", system / "etc/hopd/hopd.yaml",
                            wrapper, env=os.environ | {"NOTIFY_SOCKET": manager.getsockname()})
        assert b"READY=1" in (manager.recv(256) for _ in range(60))
        assert manager.recv(256) == b"WATCHDOG=1"
    r.ctl("reload")
    r.stop()


def test_systemd_accepts_the_unit(tmp_path):
    run("cmake", "--install", BIN.parent, "--prefix", tmp_path)
    result = run("systemd-analyze", "verify", tmp_path / "lib/systemd/system/hopd.service",
                 env=os.environ | {"MANPATH": str(tmp_path / "share/man")})
    assert "hopd" not in result.stderr


def test_a_build_from_a_clone_forwards(lab, tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("the source is not a git checkout")
    clone, prefix = tmp_path / "clone", tmp_path / "prefix"
    run("git", "clone", "--quiet", ROOT.as_uri(), clone)
    # With the flags of the build under test, ccache has every file already.
    flags = re.findall(r"(?m)^HOPD_WERROR:.*", (BIN.parent / "CMakeCache.txt").read_text())
    run(clone / "scripts/build.sh", *(f"-D{flag}" for flag in flags))
    run("cmake", "--install", clone / "build", "--prefix", prefix)
    run("rm", "-rf", clone)
    assert_forwards(lab, prefix / "sbin/hopd", prefix / "bin/hopctl", prefix / "share/hopd/hopd.yaml")
