"""The converter, the receiver and their serial link as board-independent Amaranth components."""

from lsdq_gateware.converter import Core, Datapath
from lsdq_gateware.receiver import Receiver

__all__ = ["Core", "Datapath", "Receiver"]
