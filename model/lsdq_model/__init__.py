"""The converter in software: LCT, float equations, the bit-exact model, and the facts all packages share.

The subpackages `lct`, `ideal` and `fixed` are public too. They load SciPy and numba, so they are imported on request.
"""

from lsdq_model.faults import Faults
from lsdq_model.formats import quantise, unpack_rails
from lsdq_model.receiver.settings import ReceiverSettings
from lsdq_model.settings import Settings, SettingsError

__all__ = ["Faults", "ReceiverSettings", "Settings", "SettingsError", "quantise", "unpack_rails"]
