"""hopctl as a shell, in a pseudo-terminal and from a pipe, and its completion for bash."""
import os
import re
import select
import subprocess
import termios
from pathlib import Path

import pytest

from lab import managed, wait_until

COMPLETION = Path(__file__).resolve().parents[2] / "scripts/packaging/hopctl.bash"
UP, CTRL_C, CTRL_D, CTRL_U = "\x1b[A", "\x03", "\x04", "\x15"


@pytest.fixture(scope="module")
def r(module_lab):
    return managed.start(module_lab).r


class Terminal:
    def __init__(self, router, home):
        self.master, slave = os.openpty()
        termios.tcsetwinsize(slave, (50, 200))
        environment = {"HOME": str(home), "TERM": "xterm", "PATH": os.environ["PATH"]}
        self.process = subprocess.Popen(
            ["setsid", "--ctty", *router.hopctl()], stdin=slave, stdout=slave, stderr=slave, env=environment)
        os.close(slave)
        self.screen = ""
        self.expect_prompt()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        os.close(self.master)

    def type(self, keys):
        os.write(self.master, keys.encode())

    def expect(self, pattern):
        """Consumes the screen up to the match."""
        def shown():
            while select.select([self.master], [], [], 0)[0]:
                self.screen += os.read(self.master, 65536).decode()
            return re.search(pattern, self.screen)

        match = wait_until(shown, lambda: f"{pattern} in {self.screen!r}", interval=0.01)
        self.screen = self.screen[match.end():]

    def expect_prompt(self):
        """Until the editor waits for a key, the terminal itself would act on some."""
        def reading():
            editing = not termios.tcgetattr(self.master)[3] & termios.ICANON
            return editing and ") S " in Path(f"/proc/{self.process.pid}/stat").read_text()

        self.expect("hopd> ")
        wait_until(reading, "the editor reads", interval=0.01)

    def run(self, keys, pattern):
        self.type(keys)
        self.expect(pattern)
        self.expect_prompt()


@pytest.fixture
def terminal(r, tmp_path):
    with Terminal(r, tmp_path) as made:
        yield made


def test_abbreviations_errors_and_leaving(terminal):
    terminal.run("sh ro\n", r"172.16.0.0/12 +yes +static")
    terminal.run("frobnicate\n", "unknown command 'frobnicate'")
    terminal.run("show status --json\n", '"router_id": "10.255.0.1"')
    terminal.type(CTRL_D)
    assert terminal.process.wait(30) == 0


def test_tab_completes_words_and_interfaces(terminal):
    terminal.run("sho\tint\tw\t\n", "Name: +wan")
    terminal.run("show interfaces s\t", r"spare[\s\S]*strict|strict[\s\S]*spare")


def test_a_question_mark_lists_what_may_follow(terminal):
    terminal.run("show ?", "arp +Show the ARP cache")
    terminal.run(CTRL_U + "lookup ?", "ADDRESS +The destination")
    terminal.run("10.0.1.2\n", "10.0.1.2: forward")


def test_history_outlasts_the_shell(r, terminal, tmp_path):
    terminal.run("lookup 10.255.0.1\n", ": local")
    terminal.run(UP + "\n", ": local")
    with Terminal(r, tmp_path) as later:
        later.run(UP + "\n", ": local")


def test_ctrl_c_ends_a_command_or_a_line_but_not_the_shell(terminal):
    terminal.type("monitor\n")
    terminal.expect("monitoring")
    terminal.run(CTRL_C, "")
    terminal.run("half a line?", "unknown command")
    terminal.run(CTRL_C, "")
    terminal.run("lookup 10.255.0.1\n", ": local")


def test_a_capture_is_not_written_to_the_terminal(terminal):
    terminal.run("capture lan\n", "a capture is binary")


def test_a_script_stops_at_its_first_failure(r):
    script = "# a comment\n\nlookup 10.0.1.2\ninterface eth9 down\nlookup 10.0.2.2\n"
    result = subprocess.run(r.hopctl(), input=script, capture_output=True, text=True)
    assert result.returncode == 1 and "10.0.1.2: forward" in result.stdout and "10.0.2.2" not in result.stdout


@pytest.mark.parametrize("words, offers", [
    (["sho"], ["show"]),
    (["--json", "interface", "w"], ["wan"]),
    (["interface", "wan", ""], ["up", "down"]),
    (["show", "interfaces", "--w"], ["--watch"]),
    (["reload", "--c"], ["--confirm"]),
    (["--j"], ["--json"]),
])
def test_bash_completion(r, words, offers):
    script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _hopctl "$1"; echo "${COMPREPLY[@]}"'
    result = subprocess.run(["bash", "-c", script, COMPLETION, *r.hopctl(words)], capture_output=True, text=True)
    assert result.stdout.split() == offers
