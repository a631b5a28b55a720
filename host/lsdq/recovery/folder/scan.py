"""A first folder, from nothing: decode a short stretch with each of a grid of folders, and keep the likeliest folds.

What matters most is the response's mean delay modulo one sample. Half a sample off, a decoder rounds each fold either
way, and no fit to such folds can tell. So the delay is scanned, and `calibrate` does the rest.
"""

from dataclasses import replace

import numpy as np

from lsdq.recovery import spans
from lsdq.recovery.decode.bank import TOLERANT, decoder
from lsdq.recovery.folder.calibrate import TILE, Fit, calibrate
from lsdq.recovery.folder.response import equalised, moments, settling
from lsdq.recovery.linear.reduce import b_spline, correlate
from lsdq.recovery.model import NO_THRESHOLD, Folder, Folds, Rail, Samples

LENGTH = 8 * TILE
# The mean delays, in samples. In the coarser part, each third of a sample still comes round once in two samples.
_DELAYS = (*np.arange(16) / 3, *np.arange(8, 17) * 2 / 3, -0.4)
# An unknown λ is sought at these multiples of the folded input's peak, which a low-pass lowers and hysteresis raises.
_PEAK_SHARES = 1.13 ** np.arange(-1, 7)
# Folds with this cost leave little more than a loop's own noise, so there is no need to doubt λ.
_GOOD_COST = 2.0
# A slower folder must beat a quicker one by this cost. One that is a sample slower, and folds earlier, is much alike.
_MARGIN = 0.15
# By this part, a real folder's steps may differ from their mean.
_UNEVEN = 0.06
# The best folder is fitted again up to so many times.
_ROUNDS = 2
# The most that a scan takes, in samples decoded. A fit takes about as long as its decoding.
WORK = 2 * LENGTH * (len(_PEAK_SHARES) + len(_DELAYS) + 2 * _ROUNDS)


def scan(rail: Rail, order: int, edge: float, nominal: Folder) -> Folder:
    """The folder, with steps of one size, that best explains a stretch of `LENGTH` samples."""

    def better(best: Fit, guess: Folder, margin: float = _MARGIN) -> Fit:
        folds, lost = decoder(TOLERANT, order, edge, guess).sweep(equalised(rail, guess.response), Folds(), 0, 0)
        if spans.total(lost) > len(rail) / 2:
            return best
        # The filter starts blind, so the first tile is left out.
        fit = calibrate(rail[TILE:], folds.between(TILE, len(rail)).shifted(-TILE), None, order, edge, guess)
        return Fit(_responding(fit.folder, fit.folder.response), fit.cost) if fit.cost < best.cost - margin else best

    def refitted(best: Fit) -> Fit:
        for _ in range(_ROUNDS):
            if best is (best := better(best, best.folder, 0.0)):
                break
        return best

    best, told = Fit(nominal, np.inf), nominal.threshold != NO_THRESHOLD
    for delay in _DELAYS if told else ():
        best = better(best, _responding(nominal, settling(delay)))
    if best.cost > _GOOD_COST:
        peak = float(np.quantile(np.abs(correlate(rail, b_spline(12, 4), 1)), 0.995))
        for share in _PEAK_SHARES:
            best = better(best, Folder.ideal(share * peak, 0.0))
    if not told:
        best = refitted(best)
        for delay in _DELAYS:
            best = better(best, _responding(best.folder, settling(delay)))
    found = refitted(best).folder
    # So short a stretch may hold only the largest steps, or the smallest.
    return _responding(nominal, found.response) if abs(found.threshold / nominal.threshold - 1) < _UNEVEN else found


def _responding(folder: Folder, response: Samples) -> Folder:
    """The equaliser moves the envelope ahead by the response's delay, so the comparator seems that much late."""
    return replace(Folder.ideal(folder.threshold, folder.hysteresis), response=response, delay=moments(response)[0])
