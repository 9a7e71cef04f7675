import json
import os
import socket
import threading


class Line:
    """left (10.0.1.2) - hopd - right (10.0.2.2). The router is not started."""

    def __init__(self, lab, options=""):
        self.lab, self.options = lab, options
        self.left, self.router, self.right = lab.host("left"), lab.router("router"), lab.host("right")
        self.connect(self.left, "west", 1)
        self.connect(self.right, "east", 2)

    def connect(self, host, device, network):
        self.lab.link(host, "eth0", self.router, device, self.options)
        host.address("eth0", f"10.0.{network}.2/24", f"10.0.{network}.1")

    @staticmethod
    def config(**sections):
        return {"interfaces": {"west": {"port": {"linux": "west"}, "addresses": ["10.0.1.1/24"]},
                               "east": {"port": {"linux": "east"}, "addresses": ["10.0.2.1/24"]}}} | sections

    def start(self, config=None, **options):
        self.router.start(config or self.config(), **options)
        self.wait_for_traffic()
        return self

    def wait_for_traffic(self):
        self.left.wait_for_ping("10.0.2.2")

    def port(self, name):
        return next(port for port in self.router.json("show dataplane")["ports"] if name in json.dumps(port))

    def transfer(self, size=4 << 20):
        """Sends random bytes over TCP, and checks that they arrive whole."""
        data = os.urandom(size)
        with self.right.socket() as server, self.left.socket() as client:
            server.bind(("10.0.2.2", 0))
            server.listen()
            client.settimeout(60)
            client.connect(server.getsockname())
            sender = threading.Thread(target=client.sendall, args=(data,))
            sender.start()
            with server.accept()[0] as connection:
                connection.settimeout(60)
                received = connection.makefile("rb").read(size)
            sender.join()
        assert received == data

    def datagram(self, size):
        """Sends random bytes over UDP from a new port, and checks that they arrive whole."""
        data = os.urandom(size)
        with self.right.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver, \
                self.left.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
            receiver.bind(("10.0.2.2", 0))
            receiver.settimeout(15)
            sender.sendto(data, receiver.getsockname())
            assert receiver.recv(65536) == data
