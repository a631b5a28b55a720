"""Captures: the converter's bits as a SigMF recording, with all that reconstruction needs."""

from lsdq.captures.framing import Framing
from lsdq.captures.reader import Capture, open_capture

__all__ = ["Capture", "Framing", "open_capture"]
