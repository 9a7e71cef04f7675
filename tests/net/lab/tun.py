"""A point-to-point line without Ethernet, made of two tun devices."""
import contextlib
import fcntl
import os
import select
import struct
import threading

TUNSETIFF, TUNSETOFFLOAD, TUNSETCARRIER = 0x400454CA, 0x400454D0, 0x400454E2
IFF_TUN, IFF_NAPI, IFF_NO_PI, IFF_VNET_HDR = 0x0001, 0x0010, 0x1000, 0x4000
CHECKSUM_AND_TCP_OFFLOADS = 0x07


def open_tun(node, device, flags=IFF_VNET_HDR):
    with node.entered():
        file = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(file, TUNSETIFF, struct.pack("16sH", device.encode(), IFF_TUN | IFF_NO_PI | flags))
    fcntl.ioctl(file, TUNSETOFFLOAD, CHECKSUM_AND_TCP_OFFLOADS)
    return file


class TunLine:
    """Copies packets between `device` in two nodes. Both devices are left down, and go with `close`.

    Linux's TCP packets arrive merged and with unfinished checksums. `longest` is the longest so far.
    """

    def __init__(self, near, far, device="tun0"):
        self.near, self.far = open_tun(near, device), open_tun(far, device)
        self.longest = 0
        self.silent = False
        self.closing = threading.Event()
        self.thread = threading.Thread(target=self.copy, daemon=True)
        self.thread.start()

    def copy(self):
        other = {self.near: self.far, self.far: self.near}
        while not self.closing.is_set():
            for file in select.select(list(other), [], [], 0.1)[0]:
                with contextlib.suppress(OSError):  # A device is down.
                    packet = os.read(file, 1 << 17)
                    self.longest = max(self.longest, len(packet))
                    if not self.silent:
                        os.write(other[file], packet)

    def set_carrier(self, carrier):
        """Of the near device."""
        fcntl.ioctl(self.near, TUNSETCARRIER, struct.pack("i", carrier))

    def close(self):
        self.closing.set()
        self.thread.join()
        os.close(self.near)
        os.close(self.far)
