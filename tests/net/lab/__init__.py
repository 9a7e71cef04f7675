"""Linux hosts and hopd daemons in network namespaces of their own."""
from .hopd import BIN, Hopd
from .network import Lab
from .node import Node
from .waiting import wait_until
from .wire import Wire

__all__ = ["BIN", "Hopd", "Lab", "Node", "Wire", "wait_until"]
