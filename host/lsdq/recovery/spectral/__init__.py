"""The paper's recovery, for periodic records: Algorithm 1 as printed, a checked form of it, and its baseline."""

from lsdq.recovery.spectral.algorithm import Estimate, algorithm_one
from lsdq.recovery.spectral.bounds import Bounds
from lsdq.recovery.spectral.recovery import recover_spectral
from lsdq.recovery.spectral.time_domain import recover_time_domain

__all__ = ["Bounds", "Estimate", "algorithm_one", "recover_spectral", "recover_time_domain"]
