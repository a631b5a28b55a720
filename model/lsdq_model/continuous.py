"""A continuous-time loop, in terms of the switched one.

The continuous-time loop of each order is the impulse-invariant twin of the switched one: a chain of integrators that
all feed the quantiser, with NRZ feedback. While its input and its feedback change only on the clock's edges, the two
make the same decisions. So all that is new is a step that comes a part θ of a sample after an edge. With
Δ = 1 − z⁻¹, that delay is

    z^−θ = (1 − Δ)^θ = 1 − θΔ + θ(θ − 1)/2·Δ² − …

The 1 is the step on time. The term in Δᵏ is one impulse into integrator k, and the terms beyond the loop's order have
no effect on it. This is exact, so there is no time step to choose.
"""

import numpy as np
from numpy.typing import NDArray


def late_impulses(steps: NDArray, lateness: NDArray | float, order: int) -> NDArray:
    """What each integrator gets more, a row for each, if `steps` come `lateness` samples after their clock edges."""
    rows = [steps]
    for k in range(order):
        rows.append(rows[-1] * ((k - lateness) / (k + 1)))
    return np.array(rows[1:])


def as_input(impulses: NDArray) -> NDArray:
    """The input to the first integrator that has the same effect on the last one as `impulses`."""
    total = impulses[-1]
    for row in impulses[-2::-1]:
        total = row + np.diff(total, prepend=0)
    return total
