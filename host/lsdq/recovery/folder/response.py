"""A fold's step response: what it may be made of, its moments, and the filter that undoes it."""

import numpy as np
from scipy import linalg

from lsdq.recovery.linear.reduce import correlate
from lsdq.recovery.linear.whitening import solve
from lsdq.recovery.model import IDEAL_RESPONSE, RESPONSE_LEAD, Rail, Samples

_TIME = np.arange(len(IDEAL_RESPONSE)) - RESPONSE_LEAD


def settling(delay: float) -> Samples:
    """The exponential response with that mean delay in samples. A negative delay gives an overshoot."""
    if delay < 0:
        return IDEAL_RESPONSE * (1 - delay / 2 ** (1.0 + np.maximum(_TIME, 0)))
    return IDEAL_RESPONSE * (1 - (delay / (1 + delay)) ** (1 + np.maximum(_TIME, 0))) if delay else IDEAL_RESPONSE


# What a fit may add to a response: a pulse before the fold, in case that was placed late, and decaying exponentials.
# Between two of those, a mix is as good as the real one. The slow ones start lower, since their areas are large.
SHAPES = np.array(
    [1.0 * (_TIME == -1), 1.0 * (_TIME == 0)]
    + [(IDEAL_RESPONSE - settling(delay)) / max(1, delay / 2) for delay in (0.6, 1.5, 3.0, 6.0, 11.0)]
)


def moments(response: Samples) -> tuple[float, float]:
    """The mean and the variance, in samples, of the response to an impulse. An overshoot makes them negative."""
    impulse, time = np.diff(response, prepend=0), np.arange(len(response)) - RESPONSE_LEAD
    mean = float(impulse @ time)
    return mean, float(impulse @ (time - mean) ** 2)


def equalised(rail: Rail, response: Samples) -> Rail:
    """The rail through the inverse of a response, which makes its folds sharp and keeps it bandlimited."""
    if response is IDEAL_RESPONSE:
        return rail
    reach = RESPONSE_LEAD // 2
    # The taps are 1 + Δ·g, so that the level stays. What they leave of the tail is weighed in its second running sum.
    tail = np.pad(IDEAL_RESPONSE - response, (reach, reach - 1))
    shifted = linalg.convolution_matrix(np.diff(response, prepend=0), 2 * reach)
    summed = np.cumsum(np.cumsum(np.column_stack([shifted, tail]), axis=0), axis=0)
    differencing, through = linalg.convolution_matrix([1.0, -1.0], 2 * reach), np.eye(2 * reach + 1)[reach]
    # It must come to rest; and the loop's noise, which the taps raise, counts against them.
    system = np.vstack([summed, 100 * summed[-2:], np.column_stack([differencing, -through])])
    taps = through + differencing @ solve(system[:, :-1], system[:, -1], np.full(2 * reach, 10.0)).estimate
    return correlate(np.pad(rail, reach, "reflect"), taps[::-1].astype(np.float32), 1).astype(np.float32)
