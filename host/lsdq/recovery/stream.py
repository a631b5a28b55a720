"""The incremental recovery."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsdq.errors import InputError
from lsdq.recovery import lowpass
from lsdq.recovery.arguments import MIN_SAMPLES, Parameters, as_rows, signs
from lsdq.recovery.carrier import Carrier
from lsdq.recovery.folds.calibration import estimate_threshold, may_fold
from lsdq.recovery.lowpass import Samples
from lsdq.recovery.rail import Rail
from lsdq.recovery.result import FOLD, Cause, Span, fold_records
from lsdq.recovery.saturation import RunFinder
from lsdq.threads import one_blas_thread

# All work is done on frames of this length, counted from the first bit, so no result depends on how the bits came.
_FRAME = 1 << 18
# A record shorter than this many cycles of the band's edge gets a low-pass that is wide enough to fit it.
_FEWEST_CYCLES = 2
# The threshold is estimated from this many frames, starting with the first that has a fold.
_CALIBRATION_FRAMES = 2


class StreamRecovery:
    """:func:`lsdq.recover`, block by block, in bounded memory. The result is the same to the bit for any blocks.

    `keep_folds` keeps the list of folds, which grows with the record. The other arguments are those of `recover`.
    """

    def __init__(
        self,
        order: int = 2,
        threshold: float | None = 0.6,
        chirp: float = 0.0,
        bandwidth: float = 1e-4,
        decimate: int = 1,
        *,
        hysteresis: float = 0.0,
        weight: float | None = None,
        fold: bool = True,
        first_index: int = 0,
        start_folds: complex = 0j,
        keep_folds: bool = False,
    ) -> None:
        self._parameters = parameters = Parameters(
            order=order,
            threshold=threshold,
            chirp=chirp,
            bandwidth=bandwidth,
            decimate=decimate,
            hysteresis=hysteresis,
            weight=weight,
            fold=fold,
            first_index=first_index,
            start_folds=start_folds,
        )
        self._up, self._down = Carrier(parameters.chirp), Carrier(-parameters.chirp, parameters.decimate)
        self._threshold = parameters.threshold
        self._rail_count = 0
        self._samples: Samples = np.empty(0)
        self._run_finders = RunFinder(parameters), RunFinder(parameters)
        self._rails: list[Rail] = []
        self._waiting: list[NDArray[np.int8]] = []
        self._ready: list[Samples] = []
        self._received = self._processed = self._returned = self._fold_count = 0
        self._folds: list[NDArray[np.void]] | None = [] if keep_folds else None
        self._finished = False

    def push(self, bits: ArrayLike) -> NDArray[Any]:
        """Take the next bits, and return the samples of the signal that are now final, if any."""
        self._require_open()
        rows = as_rows(bits)
        if len(rows):
            self._require_same_rails(rows.shape[1])
        # A block is checked whole before any of it is used, so a refused one leaves the recovery as it was.
        blocks = [signs(rows[k : k + _FRAME], self._received + k) for k in range(0, len(rows), _FRAME)]
        self._waiting += blocks
        self._received += len(rows)
        self._rail_count = self._rail_count or (rows.shape[1] if len(rows) else 0)
        output = []
        if self._received * self._parameters.bandwidth >= _FEWEST_CYCLES:
            while self._received - self._processed >= _FRAME * (_CALIBRATION_FRAMES if self._calibrating else 1):
                output.append(self._process(_FRAME, last=False))
        return self._joined(output)

    def finish(self) -> NDArray[Any]:
        """End the record, and return the rest of the signal."""
        self._require_open()
        if self._received < MIN_SAMPLES:
            raise InputError(f"a record needs at least {MIN_SAMPLES} samples, and this one has {self._received}")
        self._finished = True
        output = []
        while self._received - self._processed > _FRAME:
            output.append(self._process(_FRAME, last=False))
        return self._joined([*output, self._process(self._received - self._processed, last=True)])

    @property
    def unreliable(self) -> list[Span]:
        """The ranges found so far that can't be trusted. A long one is listed only once it has ended."""
        return [(start, stop) for start, stop, _ in self._flagged()]

    @property
    def causes(self) -> list[Cause]:
        """The likely cause of each range in `unreliable`."""
        return [cause for _, _, cause in self._flagged()]

    @property
    def unanchored(self) -> list[Span]:
        """The ranges that are right but for a constant 2λ(k + jl) in the envelope."""
        adrift = min((b.start for rail in self._rails for b in rail.breaches if not b.counted), default=math.inf)
        starts_in_trouble = any(start == 0 for start, _ in self.unreliable)
        if not starts_in_trouble and not all(rail.is_anchored for rail in self._rails):
            adrift = 0
        edges = [0, *(edge for span in self.unreliable for edge in span), self._received]
        return [(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True) if adrift <= start < stop]

    @property
    def threshold(self) -> float | None:
        """λ, as given or as estimated; None until a fold has shown it."""
        return self._threshold

    @property
    def fold_count(self) -> int:
        """The number of folds so far, on both rails."""
        return self._fold_count

    @property
    def folds(self) -> NDArray[np.void]:
        """The folds so far, as in :class:`Recovery`."""
        if self._folds is None:
            raise InputError("the folds were not kept: make the StreamRecovery with keep_folds=True")
        folds = np.concatenate([np.empty(0, FOLD), *self._folds])
        return folds[np.lexsort((folds["rail"], folds["index"]))]

    @property
    def _calibrating(self) -> bool:
        return self._threshold is None and self._parameters.fold

    def _require_open(self) -> None:
        if self._finished:
            raise InputError("this recovery has finished: make a new StreamRecovery for the next record")

    def _require_same_rails(self, count: int) -> None:
        if self._rail_count not in (0, count):
            raise InputError("the blocks of one record must be all real or all complex")
        if count == 1 and self._parameters.chirp:
            raise InputError("real bits can't come from a converter with a chirp: pass both rails, or chirp=0")
        if count == 1 and self._parameters.start_folds.imag:
            raise InputError("real bits have no imaginary rail, so start_folds must be real")

    def _flagged(self) -> list[tuple[int, int, Cause]]:
        if any(rail.threshold_is_off for rail in self._rails):
            return [(0, self._received, Cause.WRONG_SETTINGS)]
        merged: list[tuple[int, int, Cause]] = []
        for start, stop, cause in sorted((b.start, b.stop, b.cause) for rail in self._rails for b in rail.breaches):
            stop = min(stop, self._received)
            if merged and start <= merged[-1][1]:
                merged[-1] = merged[-1][0], max(stop, merged[-1][1]), merged[-1][2]
            else:
                merged.append((start, stop, cause))
        return merged

    def _peek(self, length: int) -> NDArray[np.int8]:
        """The next `length` bits, a row a rail. They are left at the head of the first block that waits."""
        count, taken = 0, 0
        while taken < length:
            count, taken = count + 1, taken + self._waiting[count].shape[1]
        if count != 1:
            self._waiting[:count] = [
                np.concatenate([np.empty((self._rail_count, 0), np.int8), *self._waiting[:count]], 1)
            ]
        return self._waiting[0][:, :length]

    def _up_chirped(self, bits: NDArray[np.int8]) -> Samples:
        """The result is good until the next call, since fresh memory for each frame costs more than the chirp."""
        if self._samples.shape != bits.shape:
            self._samples = np.empty(bits.shape)
        samples = self._samples
        samples[:] = bits
        self._up.turn(samples[0], samples[-1], self._parameters.first_index + self._processed)
        return samples

    def _calibrate(self) -> None:
        parameters = self._parameters
        samples = self._up_chirped(self._peek(min(_CALIBRATION_FRAMES * _FRAME, self._received - self._processed)))
        if parameters.start_folds or any(may_fold(rail[: 5 * _FRAME // 4], parameters) for rail in samples):
            self._threshold = estimate_threshold(list(samples), parameters)
        if self._threshold is not None:
            for rail in self._rails:
                rail.set_threshold(self._threshold)
        elif parameters.start_folds:
            raise InputError("start_folds needs a threshold, and no fold near the start shows it: give the threshold")

    def _start(self) -> None:
        parameters = self._parameters
        design = lowpass.design(max(parameters.bandwidth, _FEWEST_CYCLES / self._received), parameters.order)
        start_folds = (int(parameters.start_folds.real), int(parameters.start_folds.imag))[: self._rail_count]
        self._rails = [Rail(parameters, design, folds) for folds in start_folds]
        self._ready = [np.empty(0)] * self._rail_count

    @one_blas_thread()
    def _process(self, length: int, *, last: bool) -> NDArray[Any]:
        if not self._rails:
            self._start()
        if self._calibrating:
            self._calibrate()
        bits = self._peek(length)
        rest = self._waiting[0][:, length:]
        self._waiting[:1] = [rest] if rest.size else []
        samples = self._up_chirped(bits)
        runs = [run for finder, rail in zip(self._run_finders, bits, strict=False) for run in finder.push(rail)]
        self._processed += length
        for number, rail in enumerate(self._rails):
            envelope, folds = rail.push(samples[number], runs, last=last)
            self._ready[number] = np.concatenate([self._ready[number], envelope])
            self._fold_count += int(np.abs(folds[:, 1]).sum())
            if self._folds is not None:
                self._folds.append(fold_records(folds[:, 0], number, folds[:, 1]))

        count = min(map(len, self._ready))
        done, self._ready = [ready[:count] for ready in self._ready], [ready[count:] for ready in self._ready]
        self._down.turn(done[0], done[-1], self._parameters.first_index + self._returned * self._parameters.decimate)
        self._returned += count
        return done[0] if self._rail_count == 1 else np.stack(done, axis=1).view(np.complex128)[:, 0]

    def _joined(self, output: list[NDArray[Any]]) -> NDArray[Any]:
        return np.concatenate([np.empty(0, complex if self._rail_count == 2 else float), *output])
