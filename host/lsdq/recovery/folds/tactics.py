"""Which strategies one rail is unfolded with, as that rail shows its noise, its hysteresis and how much is hopeless."""

import math

import numpy as np

from lsdq.recovery.arguments import Parameters
from lsdq.recovery.folds.calibration import likely_hysteresis
from lsdq.recovery.folds.following import Follower
from lsdq.recovery.folds.noise import is_faint, noisy_strategies, shows_noise
from lsdq.recovery.folds.steps import lone_folds
from lsdq.recovery.folds.strategies import NO_THRESHOLD, Strategy, decodings
from lsdq.recovery.lowpass import Samples

# Strain is the number of failures within about `_STRAIN_MEMORY` samples.
_STRAIN_MEMORY, _MOST_STRAIN, _THOROUGH_EVERY = 20_000, 5, 8
_FIRST_SKIP, _SKIP_GROWTH = 100, 1.2
_NOISE_CYCLES, _NOISE_LENGTHS, _LONGEST_PAUSE = 8, (1 << 13, 1 << 15), 1 << 19
_HYSTERESIS_TRIES, _HYSTERESIS_LENGTH = 4, 1 << 14


class Tactics:
    """`follower` goes forward with the strategies now in use, of which `usual` is the first choice."""

    def __init__(self, parameters: Parameters, threshold: float) -> None:
        self.threshold, self.hysteresis = threshold, parameters.hysteresis
        self.noise_length = int(np.clip(_NOISE_CYCLES / parameters.bandwidth, *_NOISE_LENGTHS))
        self._parameters = parameters
        self._hysteresis_tries = _HYSTERESIS_TRIES
        self._next_noise_fit = self._noise_pause = 0
        self._strain, self._last_failure, self._failures = 0.0, 0, 0
        self._use(self._noiseless())

    def _noiseless(self) -> list[Strategy]:
        return list(decodings(self._parameters, self.threshold, self.hysteresis))

    def _use(self, strategies: list[Strategy]) -> None:
        self.usual, self.follower = strategies[0], Follower(strategies)

    def prepare(self, samples: Samples, *, folding: bool) -> None:
        """Look at new samples for the level that the folds come at, in case the caller did not know it."""
        self.follower.restart(self.usual)
        # A second-order loop would show the mistake by failing its check, and a first-order one might not.
        doubtful = self._parameters.order == 1 or self.follower.strategies[0] is not self.usual
        if not (folding and doubtful and self._hysteresis_tries):
            return
        self._hysteresis_tries -= 1
        for folds in lone_folds([samples[:_HYSTERESIS_LENGTH]], self._parameters)[:1]:
            if folds.count >= 3 and math.isclose(folds.threshold, self.threshold, rel_tol=0.05):
                self._hysteresis_tries, self.hysteresis = 0, likely_hysteresis(folds, self._parameters)
                if self.hysteresis != self._parameters.hysteresis:
                    self._use(self._noiseless())

    def review(self, rail: Samples, counts: Samples) -> None:
        """Stop allowing for noise that has gone."""
        if self.usual.check.noise and shows_noise(rail, counts, self.usual) is False:
            self._use(self._noiseless())

    def note_failure(self, position: int) -> int:
        """How many samples to skip before the next try. Where failures crowd, ever less is spent on each."""
        self._strain = 1 + self._strain * math.exp(min(0, self._last_failure - position) / _STRAIN_MEMORY)
        self._last_failure, self._failures = position, self._failures + 1
        thrifty = self._strain > _MOST_STRAIN and self._failures % _THOROUGH_EVERY
        self.follower.breadth = 1 if thrifty else len(self.follower.strategies)
        return int(_FIRST_SKIP * self._strain**_SKIP_GROWTH)

    def adapt_to_noise(self, rail: Samples, start: int, position: int) -> bool:
        """Take up strategies for input noise, if that is what fails at `position`. `rail` begins at `start`."""
        if position < self._next_noise_fit or self.threshold == NO_THRESHOLD:
            return False
        noisy = noisy_strategies(rail, position - start, self._parameters, self.threshold, self.hysteresis)
        # A fit is slow, so a record full of trouble is given ever fewer.
        self._next_noise_fit = position + self._noise_pause + (len(rail) // 4 if noisy else len(rail))
        self._noise_pause = min(2 * self._noise_pause + len(rail) // (4 if noisy else 1), _LONGEST_PAUSE)
        if noisy:
            quiet = self._noiseless()
            self._use(quiet + noisy if is_faint(noisy[0]) else noisy + quiet[:1])
        return bool(noisy)
