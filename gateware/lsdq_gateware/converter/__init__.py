"""The converter as stream components. Each has a twin of the same name in `lsdq_model.fixed`."""

from lsdq_gateware.converter.core import Core, Datapath

__all__ = ["Core", "Datapath"]
