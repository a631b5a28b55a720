"""Deciding whether a rail that won't decode has a noisy input, and how noisy.

Noise loosens the check, so it must not become an excuse for damage: it is believed only if the stretches between the
folds show it too, at every scale, as white Gaussian noise would.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.folds.chatter import FAINT_NOISE, Chatter
from lsdq.recovery.folds.check import FULL_SWING, LEAST_STEP, Check, pulse_filter, robust_rms
from lsdq.recovery.folds.following import Follower, unfolded_stretches
from lsdq.recovery.folds.strategies import WIDEST_EDGE, Smoothing, Strategy, decodings
from lsdq.recovery.lowpass import Samples

# In units of λ, for a converter whose hysteresis keeps the noise from chattering.
_CRISP_NOISES = (0.01, 0.04, 0.12)
_FEWEST_AREAS = 16
_SPIKE, _MOST_SPIKES = 4.5, 0.003


def noisy_strategies(
    rail: Samples, trouble: int, parameters: Parameters, threshold: float, hysteresis: float
) -> list[Strategy]:
    """Strategies for the input noise that explains the rail, well past sample `trouble`; none if noise does not."""
    if parameters.edge > WIDEST_EDGE[parameters.order] / 2:
        # The envelope may move as fast as the noise does.
        return []
    chatter = Chatter(parameters.order, parameters.edge, threshold)
    smoothing = Smoothing(chatter, chatter.likeliest_noise(rail))
    passed = _unfolded_past([smoothing], rail, trouble)
    if passed and _chatters(*passed, smoothing, decodings(parameters, threshold, hysteresis)[:2]):
        # The search that guides the smoother can slip at one level of noise and not at the next.
        return [Smoothing(chatter, smoothing.noise * factor) for factor in (1, 1.3, 0.8)]

    for noise in _CRISP_NOISES if hysteresis else ():
        trial = decodings(parameters, threshold, hysteresis, noise * threshold)
        if passed := _unfolded_past([trial[0]], rail, trouble):
            pulses = trial[0].check.long
            measured = _long_noise(*passed, trial[0].check)
            audible = 2 * pulses.shaped_rms / pulses.white_rms < measured < 2 * _CRISP_NOISES[-1] * threshold
            fitted = decodings(parameters, threshold, hysteresis, measured) if audible else ()
            if fitted and shows_noise(*passed, fitted[0]):
                return list(fitted)
    return []


def _chatters(rail: Samples, counts: Samples, smoothing: Smoothing, noiseless: Sequence[Strategy]) -> bool:
    """Whether the noise is real. The smoother also passes on a rail without any, and then makes some of its own."""
    shown = shows_noise(rail, counts, smoothing)
    if shown is False or is_faint(smoothing):
        return bool(shown or (shown is None and smoothing.check.threshold < FULL_SWING))
    decoded = unfolded_stretches(rail, noiseless)
    if 2 * sum(len(whole) for _, whole in decoded) < len(rail):
        return True
    longest = max(decoded, key=lambda stretch: len(stretch[0]))
    return _long_noise(*longest, smoothing.check) > smoothing.noise / 2


def is_faint(strategy: Strategy) -> bool:
    """Whether the noise that a strategy assumes is too weak to be told from the loop's own."""
    check = strategy.check
    return check.noise <= FAINT_NOISE or check.noise * check.long.white_rms < 2 * check.long.shaped_rms


def shows_noise(rail: Samples, counts: Samples, strategy: Strategy) -> bool | None:
    """Whether the unfolded rail holds about as much noise as the strategy assumes; None if it chatters throughout."""
    check = strategy.check
    short = pulse_filter(check.order, check.short.edge, LEAST_STEP, check.noise)
    chattering = ndimage.maximum_filter1d(np.abs(counts - np.rint(counts)) > 0.05, short.reach // 2)
    areas = short.areas(rail, counts, check.threshold)
    areas = areas[~chattering[short.centres(np.arange(len(areas)))]]
    if len(areas) < _FEWEST_AREAS:
        return None
    rms = robust_rms(areas)
    # Flipped bits stand out of a first-order loop's noise, which is never spiky by itself.
    spiky = check.order == 1 and np.mean(np.abs(areas) > max(_SPIKE * rms, 1.0)) > _MOST_SPIKES
    ringing = rms > 2 * math.hypot(check.noise * short.white_rms, 1.5 * short.shaped_rms)
    too_calm = _long_noise(rail, counts, check) < 0.4 * check.noise
    return bool(
        rms > math.hypot(0.6 * check.noise * short.white_rms, 0.4 * short.shaped_rms)
        and not (spiky or ringing or too_calm)
    )


def _unfolded_past(strategies: list[Strategy], rail: Samples, trouble: int) -> tuple[Samples, Samples] | None:
    """The rail and its counts as far as they are right, if that is at least half-way from `trouble` to the end."""
    follower, counts = Follower(strategies), np.zeros(len(rail))
    found = follower.acquire(rail, counts, whole=True)
    known = follower.follow(rail, counts, found[1], len(rail)) if found else 0
    return (rail[:known], counts[:known]) if 2 * known > trouble + len(rail) else None


def _long_noise(rail: Samples, counts: Samples, check: Check) -> float:
    """The rms of the white noise that would fill the long filter as it is filled; NaN if the filter does not fit."""
    areas = check.long.areas(rail, counts, check.threshold)
    return robust_rms(areas) / check.long.white_rms if len(areas) >= _FEWEST_AREAS else math.nan
