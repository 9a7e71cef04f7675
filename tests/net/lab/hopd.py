import json
import os
import signal
import subprocess
from pathlib import Path

import yaml

from .node import Node, words
from .waiting import wait_until

BIN = Path(os.environ.get("HOPD_BIN", Path(__file__).resolve().parents[3] / "build/bin"))


class Hopd(Node):
    """A namespace for one hopd. Its configuration is a dict or YAML text; the control socket is filled in."""

    def __init__(self, name, namespace, folder):
        super().__init__(name, namespace, folder)
        self.bin = BIN
        self.config_file = folder / "hopd.yaml"
        self.control_socket = folder / "hopd.sock"
        self.config = None
        self.process = None

    def write_config(self, config):
        config = yaml.safe_load(config) if isinstance(config, str) else config
        self.config = {"control_socket": str(self.control_socket)} | config
        # Routers that share a machine spread over its CPUs, and leave its hugepages alone.
        cpus = sorted(os.sched_getaffinity(0))
        defaults = {"hugepages": "off", "workers": [cpus[sum(self.namespace.encode()) % len(cpus)]]}
        self.config["dataplane"] = defaults | config.get("dataplane", {})
        self.config_file.write_text(yaml.safe_dump(self.config, sort_keys=False))

    def start(self, config=None, wait=True, wrapper=(), **options):
        """Without `config`, the last one is used again. `wrapper` is a command that ends by executing the daemon."""
        if config is not None:
            self.write_config(config)
        self.process = self.spawn([*wrapper, self.bin / "hopd", "-c", self.config_file], log="hopd.log", **options)
        if wait:
            self.wait_ready()
        return self

    def wait_ready(self):
        def answers():
            assert self.process.poll() is None, f"hopd ended with {self.process.returncode}:\n{self.log}"
            return self.control_socket.exists() and self.ctl("show status", check=False).returncode == 0

        wait_until(answers, lambda: f"{self.name} answers:\n{self.log}", timeout=60)

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        assert self.process.wait(30) == 0, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()

    def reload(self, config, options="", check=True):
        self.write_config(config)
        return self.ctl(f"reload {options}", check=check)

    def hopctl(self, command=""):
        """The command line, for a test that runs it itself."""
        return [str(self.bin / "hopctl"), "-s", str(self.control_socket), *words(command)]

    def ctl(self, command, check=True, timeout=60):
        """Runs hopctl, and returns the CompletedProcess."""
        result = subprocess.run(self.hopctl(command), capture_output=True, text=True, timeout=timeout)
        if check:
            assert result.returncode == 0, f"hopctl {command}: {result.stdout}{result.stderr}\n{self.log[-2000:]}"
        return result

    def json(self, command, check=True):
        return json.loads(self.ctl(["--json", *words(command)], check=check).stdout)

    def route(self, prefix):
        """The active route for exactly this prefix, or None."""
        routes = self.json(f"show route {prefix}")
        return next((route for route in routes if route["prefix"] == prefix and route["active"]), None)

    @property
    def log(self):
        file = self.folder / "hopd.log"
        return file.read_text(errors="replace") if file.exists() else ""

    @property
    def crashed(self):
        """Whether the daemon was ended by a signal that no test sends."""
        status = self.process and self.process.poll() or 0
        return status < 0 and status != -signal.SIGKILL
