"""One rail's recent coarse samples and folds, and `refine` carried out on a run of them.

Indices count coarse samples, but for those of folds.
"""

import math

import numpy as np
from scipy import signal

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.folder.refine import Equations, FolderFit, chi_squared_limit, own_unknowns
from lsdq.recovery.limits import SMALL_THRESHOLD
from lsdq.recovery.linear.window_fit import WindowFit, fit_window
from lsdq.recovery.model import (
    NO_THRESHOLD,
    RESPONSE_TAIL,
    Folder,
    Folds,
    Integers,
    Rail,
    Samples,
    shaped_density,
)
from lsdq.recovery.output.bridge import CONTEXT
from lsdq.recovery.output.lowpass import Lowpass
from lsdq.recovery.spans import Span

# A fit's window is 32/bandwidth long, and hears down to 1.25 times the bandwidth. Under 2/bandwidth it hears nothing.
WINDOW, _SHORTEST_WINDOW = 512, 32
# More windows in a frame would only take time. An unclocked folder's are slower, and limited by its instants anyway.
_MOST_WINDOWS = 24
# While the folder seems ideal it is checked on one window, each time that the folds have grown by this factor.
_CHECK_GROWTH = 64
# A fit is repeated, with the residue that it gave, until it moves by less than this chi-squared; or by much less, while
# what is left may be passing for noise.
_CONVERGED, _MOST_FITS = 100.0, 7
# A fit rounds its noise to a power of 3, and the decoder takes too little.
_NOISE_ROUNDING = 4.0
# No real folds would have decoded with a step that is off by this part, so such a fit rests on invented ones.
_MOST_STEP_ERROR = 0.5
# The fit's error can be this many times its variance. A band is narrowed by powers of this ratio.
_ERROR_MARGIN, _NARROWING = 30.0, 0.84


class CoarseRail:
    """Holds the samples from `origin` to `end`. `counts` are the least and the greatest fold count met so far."""

    def __init__(self, parameters: Parameters, lowpass: Lowpass, start_count: int) -> None:
        self._lowpass, self._reduction, self._told = lowpass, lowpass.reduction, parameters.threshold
        self._reducer = lowpass.reduction.stream()
        self._folded, self._folds, self._doubtful = np.empty(0), Folds(), Folds().at
        self.origin, self.first_count, self.counts = lowpass.reduction.first, start_count, (start_count, start_count)
        self.folder, self.folds_seen, self._next_check = parameters.folder, 0, 0
        self.fit = FolderFit(self._reduction, self.folder.threshold, self.folder.response, told=True)

    @property
    def end(self) -> int:
        return self.origin + len(self._folded)

    def extend(self, rail: Rail, folds: Folds, doubtful: Integers, folder: Folder) -> None:
        self._folded = np.concatenate([self._folded, self._reducer.push(rail)])
        self._folds = Folds.joined(self._folds, folds)
        self._doubtful = np.concatenate([self._doubtful, doubtful])
        previous, self.folder = self.folder, folder
        if self.folder.response is not previous.response or self.fit.threshold == NO_THRESHOLD != self.folder.threshold:
            self.restart_fit()
        elif self.folder is not previous:
            self._next_check = 0

    def restart_fit(self) -> None:
        threshold = self._told or self.folder.threshold
        self.fit = FolderFit(self._reduction, threshold, self.folder.response, told=self._told is not None)
        self._next_check = 0

    def insert(self, added: Folds) -> None:
        self._folds = Folds.joined(
            self._folds.between(0, added.at[0]), added, self._folds.between(added.at[0], math.inf)
        )

    def forget(self, origin: int) -> None:
        if origin > self.origin:
            self._folds, self.first_count = self._folds_in(origin, math.inf)
            self._doubtful = self._doubtful[self._doubtful > origin * self._reduction.step - self._reduction.reach]
            self._folded, self.origin = self._folded[origin - self.origin :], origin

    def folded(self, start: int, stop: int) -> Samples:
        return self._folded[start - self.origin : stop - self.origin]

    def unfolded(self, start: int, stop: int, *, with_loop: bool = False) -> Samples:
        return self.folded(start, stop) + self.fit.residue(
            *self._folds_in(start, stop), start, stop, with_loop=with_loop
        )

    def own_unknowns(self, start: int, stop: int) -> tuple[Samples, Samples]:
        height, unclocked = 2 * self.fit.threshold, self.folder.unclocked
        return own_unknowns(self._reduction, self._doubtful, height, start, stop, unclocked=unclocked)

    def refine(self, start: int, stop: int, first: int, end: int) -> int:
        """Fit the folder for the samples from `start` to `stop` on those from `first` to `end`; count the folds."""
        folds, count = self._folds_in(start, stop)
        if not len(folds.at):
            return 0
        counts, length = folds.counts(count), min(WINDOW, end - first)
        self.counts = min(self.counts[0], int(counts.min())), max(self.counts[1], int(counts.max()))
        self.folds_seen += len(folds.at)
        if length < _SHORTEST_WINDOW or (self.fit.is_nominal and self.folds_seen < self._next_check):
            return len(folds.at)

        self._next_check = _CHECK_GROWTH * self.folds_seen
        windows = self._windows(first, end, length)
        if not windows:
            return len(folds.at)
        equations, noise = self._converged(windows, self._lowpass.edge)
        if noise and self.folder.threshold < SMALL_THRESHOLD:
            # That noise may be folds that are a sample off, and the fit would shrink the steps to be rid of it.
            self.restart_fit()
            return len(folds.at)
        # Under a tone, some patterns of rungs show only as harmonics in the band. Where nothing else lies in the upper
        # part of the band, the fit can listen there too.
        if not self.fit.is_nominal and (edge := self._occupied_edge(first, end)) < self._lowpass.edge:
            variance, equations = self.fit.error_variance, self._converged(windows, edge)[0]
            if self.fit.error_variance > variance:
                equations = self._converged(windows, self._lowpass.edge)[0]
        step = float(np.diff(self.fit.levels(np.array([-1, 1])))[0]) / 2
        if abs(step / (2 * self.folder.threshold) - 1) < _MOST_STEP_ERROR:
            self.fit.keep(equations)
        else:
            self.restart_fit()
        return len(folds.at)

    def mending(self, start: int, stop: int, first: int, end: int) -> tuple[Samples, Samples]:
        """What the doubtful folds add to the same samples, and the variance of that."""
        mending, variances = np.zeros((2, stop - start))
        length, hop = min(WINDOW, end - first), WINDOW - 2 * CONTEXT
        for tile in range(start, stop, hop) if len(self._doubtful) else ():
            tile_stop, begin = min(stop, tile + hop), min(max(first, tile - CONTEXT), end - length)
            if not len(self.own_unknowns(tile, tile_stop)[1]):
                continue
            window = self._fit_window(begin, begin + length, self._lowpass.edge)
            # Folds that turn out to be right are better left exact.
            if window.explained > chi_squared_limit(len(window.solution.estimate)) / 2:
                columns = self.own_unknowns(begin, begin + length)[0][tile - begin : tile_stop - begin]
                mending[tile - start : tile_stop - start] = columns @ window.solution.estimate
                variances[tile - start : tile_stop - start] = np.sum(columns @ window.covariance * columns, axis=1)
        return mending, variances

    def _folds_in(self, start: int, stop: float) -> tuple[Folds, int]:
        """The folds that shape these samples, and the count before them."""
        step, reach = self._reduction.step, self._reduction.reach + 2 * RESPONSE_TAIL
        earliest = start * step - reach
        return self._folds.between(earliest, stop * step + reach), self.first_count + self._folds.net(earliest)

    def _windows(self, first: int, end: int, length: int) -> list[Span]:
        """Those to fit on, the busiest last. They overlap by a fifth, since each is deaf near its ends."""
        starts = np.linspace(first, end - length, math.ceil(1.25 * (end - first) / length - 0.25)).astype(int).tolist()
        counts = {n: folds.counts(count) for n in starts for folds, count in [self._folds_in(n, n + length)]}
        # Chatter on one threshold shows only the decoder's own errors.
        busy = [n for n, own in counts.items() if len(own) > 1 and (len(own) < length or np.ptp(own) > 1)]
        if len(busy) > (most := _MOST_WINDOWS // (8 if self.folder.unclocked else 1)):
            # The outermost rungs are seldom met, so their windows are kept.
            outermost = max(busy, key=lambda n: counts[n].max()), min(busy, key=lambda n: counts[n].min())
            busy = sorted({*busy[:: math.ceil(len(busy) / most)], *outermost})
        return [(n, n + length) for n in sorted(busy, key=lambda n: len(counts[n]))]

    def _converged(self, windows: list[Span], edge: float) -> tuple[list[Equations], float]:
        """Fit the folder under an envelope with that band. Also gives the most white noise that is left."""
        chosen = windows[-1:] if self.fit.is_nominal else windows
        for _ in range(_MOST_FITS):
            fits = {span: self._fit_window(*span, edge) for span in chosen}
            equations = [self.fit.equations(fit, *self._folds_in(*span), *span) for span, fit in fits.items()]
            # One window vouches for an ideal folder only if it holds nothing but the noise that is known of.
            noise = _NOISE_ROUNDING * self.folder.noise
            plain = all(fit.prior.edge == edge and fit.prior.noise <= noise for fit in fits.values())
            converged = self.fit.solve(equations) < (_CONVERGED if plain else _CONVERGED / 30) or self.fit.is_nominal
            if converged and (chosen is windows or (plain and self.fit.is_nominal and not self.fit.is_suspect)):
                break
            chosen = windows
        return equations, max(fit.prior.noise for fit in fits.values())

    def _occupied_edge(self, start: int, stop: int) -> float:
        """The frequency, in rad/sample, above which the band holds no more than the fit's own error may."""
        values, edge = self.unfolded(start, stop), self._lowpass.edge
        radians, power = signal.periodogram(values, math.tau / self._lowpass.step, ("kaiser", 16))
        beyond = np.cumsum((power * (radians < edge))[::-1])[::-1] * radians[1]
        # The window spreads a tone by a few bins. A few widths only, so that their factorisations are kept.
        occupied = radians[max(1, np.argmax(beyond <= _ERROR_MARGIN * self.fit.error_variance) - 2)]
        narrowings = min(int(math.log(occupied / edge, _NARROWING)), 12)
        # A little narrower is within the doubt of that spreading, and so is any width on a short run.
        return edge * _NARROWING**narrowings if narrowings > 1 and len(values) > WINDOW / 2 else edge

    def _fit_window(self, start: int, stop: int, edge: float) -> WindowFit:
        values, own = self.unfolded(start, stop, with_loop=True), self.own_unknowns(start, stop)
        if edge == self._lowpass.edge:
            return fit_window(values, self._reduction, edge, *own)
        # To hear far below the noise at the bandwidth would gain nothing, and cost the normal equations their digits.
        noise = math.sqrt(shaped_density(self._reduction.order, self._lowpass.edge))
        return fit_window(values, self._reduction, edge, *own, widest=1, noise=noise)
