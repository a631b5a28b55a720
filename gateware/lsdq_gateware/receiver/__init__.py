"""The receiver: bits in, PCM out. Each block has a twin of the same name in `lsdq_model.receiver`."""

from lsdq_gateware.receiver.chain import Receiver

__all__ = ["Receiver"]
