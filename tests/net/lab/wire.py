import socket
import time

ETH_P_ALL = 3
SOL_PACKET = 263
PACKET_AUXDATA = 8
PACKET_IGNORE_OUTGOING = 23
SO_RCVBUFFORCE = 33
TP_STATUS_VLAN_VALID = 0x10


class Wire:
    """Sends and receives whole frames on a node's device. Frames are bytes, or Scapy packets."""

    def __init__(self, node, device):
        self.mac = node.mac(device)
        self.socket = node.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self.socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self.socket.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 8 << 20)
        self.socket.bind((device, ETH_P_ALL))

    def close(self):
        self.socket.close()

    def send(self, *frames):
        for frame in frames:
            self.socket.send(bytes(frame))

    def receive_bytes(self, timeout):
        """The next frame, or None."""
        self.socket.settimeout(max(timeout, 0))
        try:
            frame, ancillary, _, _ = self.socket.recvmsg(65536, 64)
        except (TimeoutError, BlockingIOError):
            return None
        # The kernel moves a VLAN tag out of the frame, into struct tpacket_auxdata.
        details = memoryview(ancillary[0][2])
        if details.cast("I")[0] & TP_STATUS_VLAN_VALID:
            frame = frame[:12] + b"\x81\x00" + details.cast("H")[8].to_bytes(2, "big") + frame[12:]
        return frame

    def receive(self, timeout):
        """The next frame as a Scapy packet, or None."""
        import scapy.layers.inet  # Slow to import, and most tests do without.

        frame = self.receive_bytes(timeout)
        return None if frame is None else scapy.layers.inet.Ether(frame)

    def until(self, matches, timeout=15):
        """The packets received up to and including the first that matches."""
        deadline, seen = time.monotonic() + timeout, []
        while time.monotonic() < deadline and (packet := self.receive(deadline - time.monotonic())) is not None:
            seen.append(packet)
            if matches(packet):
                return seen
        raise AssertionError(f"no matching frame among {[packet.summary() for packet in seen[-20:]]}")

    def expect(self, matches, timeout=15):
        return self.until(matches, timeout)[-1]

    def drain(self):
        while self.receive_bytes(0) is not None:
            pass
