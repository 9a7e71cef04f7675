"""Nothing that a release has promised is gone. Each folder in tests/releases is one release."""
import re
import subprocess
from pathlib import Path

import pytest

from lab import BIN
from lab.release import Network, program_facts

RELEASES = sorted(file.parent for file in (Path(__file__).resolve().parents[1] / "releases").glob("*/promises.txt"))
FILES = sorted(file for release in RELEASES for file in release.glob("files/*.yaml"))
assert RELEASES and FILES


@pytest.mark.parametrize("file", FILES, ids=lambda file: f"{file.parents[1].name}-{file.stem}")
def test_its_files_still_load(file):
    result = subprocess.run([BIN / "hopd", "-c", file, "--check"], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_its_keys_flags_commands_fields_and_metrics_are_still_there(lab, release):
    missing = set((release / "promises.txt").read_text().splitlines()) - set(program_facts())
    network = Network(lab, release)
    # Some fields are null until a calculation has run, which a busy machine may put off.
    for _ in range(3):
        if not (missing := missing - network.facts()):
            return
    pytest.fail("gone:\n" + "\n".join(sorted(missing)))


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_its_commands_can_be_cut_as_short(lab, release):
    promises = (release / "promises.txt").read_text()
    commands = [line.split() for line in re.findall(r"(?m)^command ([a-z -]+)$", promises)]

    def shortest(command, place):
        word = command[place]
        rivals = {other[place] for other in commands if other[:place] == command[:place] and other[place:]} - {word}
        starts = (word[:length] for length in range(1, len(word)))
        return next((start for start in starts if not any(rival.startswith(start) for rival in rivals)), word)

    router = lab.router("r")
    router.start({"interfaces": {"lo0": {"type": "loopback", "addresses": ["10.0.0.1/32"]}}})
    assert len(commands) > 30
    for command in commands:
        short = " ".join(shortest(command, place) for place in range(len(command)))
        assert router.json(f"help {short}")[0]["command"] == " ".join(command), short
