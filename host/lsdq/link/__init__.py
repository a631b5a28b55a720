"""Reaching a converter: a board on a serial port, the virtual board or the bit-exact model."""

from lsdq.link.device import Counters, Device
from lsdq.link.selection import open_device

__all__ = ["Counters", "Device", "open_device"]
