"""The bit-exact integer model of the datapath. Each block has a twin of the same name in the gateware."""

from lsdq_model.fixed.converter import Converter, modulate

__all__ = ["Converter", "modulate"]
