"""The float converter with all its faults, block by block. `lsdq_model.ideal` is its public face."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lsdq_model import continuous, noise
from lsdq_model.compiled import compiled
from lsdq_model.faults import Faults
from lsdq_model.fixed.loop import FULL_WEIGHT_RANGES, HALF_WEIGHT_RANGES
from lsdq_model.folder import Folder, Folding
from lsdq_model.lct.chirps import down_chirp, up_chirp


class Circuit:
    """Clock, up-chirp, folder, down-chirp and loop, starting from rest. How the input is cut up makes no difference.

    A continuous-time loop takes each input sample, and each noise sample, as held for the length of a feedback pulse.
    With `rails=1`, the imaginary rail gets no folder and no noise, which saves time if nothing would reach it.
    """

    def __init__(
        self,
        weights: Sequence[float],
        threshold: float | None,
        hysteresis: float,
        chirp: complex,
        carrier: float,
        first_index: int,
        faults: Faults,
        rails: int = 2,
    ) -> None:
        self._weights, self._faults, self._rails = np.array(weights), faults, range(rails)
        self._chirp, self._carrier, self._first_index = complex(chirp), float(carrier), int(first_index)
        self._folders = [Folder(threshold, hysteresis, faults, rail, len(weights)) for rail in self._rails if threshold]
        self._done = 0
        self._last_envelope = self._last_held = np.empty(0, np.complex128)
        self._state = np.zeros(len(weights) + 1, np.complex128)  # the integrators, and the last bit

    def process(self, samples: NDArray) -> tuple[NDArray, NDArray, NDArray, NDArray, NDArray]:
        """Return the fields of `lsdq_model.ideal.Modulation`."""
        faults, indices = self._faults, self._done + np.arange(len(samples))
        jitter = faults.jitter * noise.normal(faults.seed, noise.Source.HEIGHT, 0, -1 - indices) if faults.jitter else 0
        envelope = up_chirp(samples, self._chirp, carrier=self._carrier, first_index=self._index)
        added = self._white_noise(indices, faults.input_noise, noise.Source.INPUT)
        if faults.jitter and not faults.continuous:
            added = added + jitter * self._slope(envelope)
        folding = self._fold(envelope + added)
        added = added + self._white_noise(indices, faults.loop_noise, noise.Source.LOOP)

        # Subtracting, not down-chirping y, hands an unfolded signal to the loop without rounding.
        loop_input = samples - self._down_chirp(folding.at_decisions - added)
        impulses = lateness = None
        if faults.continuous:
            impulses = self._impulses(envelope + added, folding)
            lateness = np.full(len(samples), faults.excess_delay) + jitter
        rotation = (self._chirp, self._carrier, self._index)
        bits, state = _run_loop(loop_input, self._weights, faults.leak, rotation, self._state, impulses, lateness)
        self._done += len(samples)
        return bits, envelope - (folding.residue - added), folding.residue, state, folding.counts

    @property
    def _index(self) -> int:
        """n at the first sample of the block in hand."""
        return self._first_index + self._done

    def _down_chirp(self, envelope: NDArray) -> NDArray:
        return down_chirp(envelope, self._chirp, carrier=self._carrier, first_index=self._index)

    def _white_noise(self, indices: NDArray, rms: float, source: noise.Source) -> NDArray | float:
        if rms == 0:
            return 0.0
        return rms * _joined(*(noise.normal(self._faults.seed, source, rail, indices) for rail in self._rails))

    def _slope(self, envelope: NDArray) -> NDArray:
        """m times the input's slope: the envelope's own, and that of the carrier and chirp which it rides on."""
        joined = np.concatenate([self._last_envelope if self._done else envelope[:1], envelope])
        self._last_envelope = joined[-1:]
        frequency = self._carrier - 2 * self._chirp * (self._index + np.arange(len(envelope)))
        return np.diff(joined) + 1j * frequency * envelope

    def _fold(self, envelope: NDArray) -> Folding:
        if not self._folders:
            zeros = np.zeros((3, len(envelope)), np.complex128)
            return Folding(zeros[0], zeros[1], zeros[2], np.zeros(1))
        return Folding(*map(_joined, *map(Folder.process, self._folders, (envelope.real, envelope.imag))))

    def _impulses(self, held: NDArray, folding: Folding) -> NDArray:
        """What reaches each integrator of a continuous-time loop between two decisions, beyond the value at the first.

        The input changes when the feedback does, so that an excess delay does not shift the bits against the input.
        """
        joined = np.concatenate([self._last_held if self._done else [0], held])
        self._last_held = joined[-1:]
        impulses = continuous.late_impulses(np.diff(joined), self._faults.excess_delay, len(self._weights))
        return np.array([self._down_chirp(row) for row in impulses - folding.impulses])


def _joined(real: NDArray, imag: NDArray | None = None) -> NDArray:
    return real if imag is None else real + 1j * imag


def count_overloads(state: NDArray, order: int, weight: float = 1.0) -> int:
    """Nothing saturates here, so this counts the samples at which the gateware's last integrator would have."""
    last = (HALF_WEIGHT_RANGES if (order, weight) == (2, 0.5) else FULL_WEIGHT_RANGES)[order - 1]
    return int(np.count_nonzero(np.maximum(np.abs(state.real), np.abs(state.imag)) > last.highest / last.one))


@compiled
def _csgn(value: complex) -> complex:
    return complex(1.0 if value.real >= 0 else -1.0, 1.0 if value.imag >= 0 else -1.0)


@compiled(nogil=True)
def _run_loop(
    signal: NDArray,
    weights: NDArray,
    leak: float,
    turning: tuple[complex, float, int],
    integrators: NDArray,
    impulses: NDArray | None,
    lateness: NDArray | None,
) -> tuple[NDArray, NDArray]:
    """ΛΣΔQ. In second order the integrators are the paper's x and u. Each is turned by m[n − 1]/m[n] before use.

    The last bit is kept after the `integrators`. A continuous-time loop has `impulses` from its input, and its feedback
    switches `lateness` after each decision, which makes more of them, as in `lsdq_model.continuous`.
    """
    chirp, carrier, first_index = turning
    bits = np.empty(len(signal), np.complex128)
    state = np.empty(len(signal), np.complex128)
    for k in range(len(signal)):
        angle = carrier - chirp * (2 * (first_index + k) - 1)
        rotation = np.exp(1j * angle) if angle != 0 else 1
        feedback = 0j
        for stage, weight in enumerate(weights):
            integrators[stage] *= (1 - leak) * rotation
            feedback += weight * integrators[stage]
        bits[k] = _csgn(feedback + signal[k])
        if impulses is not None and lateness is not None:
            edge = bits[k] - rotation * integrators[-1]
            for stage in range(len(weights)):
                edge *= (stage - lateness[k]) / (stage + 1)
                integrators[stage] += impulses[stage, k] - edge
        passed_on = signal[k] - bits[k]
        for stage in range(len(weights)):
            passed_on = integrators[stage] = integrators[stage] + passed_on
        state[k], integrators[-1] = passed_on, bits[k]
    return bits, state
