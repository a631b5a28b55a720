"""The converter and its serial link as board-independent Amaranth components."""

from lsdq_gateware.converter import Core, Datapath

__all__ = ["Core", "Datapath"]
