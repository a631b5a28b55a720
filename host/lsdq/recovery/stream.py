"""The incremental recovery."""

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsdq.errors import InputError
from lsdq.recovery import spans
from lsdq.recovery.arguments import MIN_SAMPLES, Parameters, as_rows, signs
from lsdq.recovery.mixer import Mixer
from lsdq.recovery.model import NO_THRESHOLD, Folder, Folds, Samples
from lsdq.recovery.output import lowpass
from lsdq.recovery.output.envelope import Envelope
from lsdq.recovery.output.findings import calibration_of, error_rms_of, merged_troubles
from lsdq.recovery.result import FOLD, Calibration, Cause, Trouble, fold_records
from lsdq.recovery.search.frames import Unfolder
from lsdq.recovery.spans import Span
from lsdq.recovery.verify.causes import RunFinder
from lsdq.threads import one_blas_thread

# All work is done on frames counted from the first bit, so no result depends on how the bits came. They start short,
# for early results, and grow, because each has a fixed cost.
_FIRST_FRAME, FRAMES = 1 << 18, tuple(1 << power for power in range(16, 22))
# A record shorter than this many times 1/bandwidth gets a low-pass that is wide enough to fit it.
_FEWEST_CYCLES = 2


class StreamRecovery:
    """:func:`lsdq.recover`, block by block, in bounded memory. The result is the same to the bit for any blocks.

    `keep_folds` keeps the list of folds, which grows with the record. The output lags by up to `longest_frame` samples;
    a shorter one is slower, and has less to calibrate on. The other arguments are those of `recover`.
    """

    def __init__(
        self,
        order: int = 2,
        threshold: float | None = 0.6,
        chirp: float = 0.0,
        bandwidth: float = 1e-4,
        decimate: int = 1,
        *,
        carrier: float = 0.0,
        hysteresis: float = 0.0,
        weight: float | None = None,
        fold: bool = True,
        first_index: int = 0,
        start_folds: complex = 0j,
        keep_folds: bool = False,
        longest_frame: int = FRAMES[-1],
    ) -> None:
        if longest_frame not in FRAMES:
            raise InputError(
                f"longest_frame must be a power of two from {FRAMES[0]} to {FRAMES[-1]}, not {longest_frame!r}"
            )
        self._longest_frame = int(longest_frame)
        self._parameters = parameters = Parameters(
            order=order,
            threshold=threshold,
            chirp=chirp,
            carrier=carrier,
            bandwidth=bandwidth,
            decimate=decimate,
            hysteresis=hysteresis,
            weight=weight,
            fold=fold,
            first_index=first_index,
            start_folds=start_folds,
        )
        self._up = Mixer(parameters.chirp, parameters.carrier)
        self._down = Mixer(-parameters.chirp, -parameters.carrier, parameters.decimate)
        self._rail_count = 0
        self._run_finders = RunFinder(parameters), RunFinder(parameters)
        self._unfolders: list[Unfolder] = []
        self._envelopes: list[Envelope] = []
        self._missing: list[Span] = []
        self._waiting: list[NDArray[np.int8]] = []
        self._ready: list[Samples] = []
        self._first_samples: list[float] = []
        self._received = self._processed = self._returned = self._fold_count = 0
        self._folds: list[NDArray[np.void]] | None = [] if keep_folds else None
        self._finished = False

    def push(self, bits: ArrayLike, *, missing: bool = False) -> NDArray[Any]:
        """Take the next bits, and return the samples of the signal that are now final, if any.

        `missing` says that these bits only stand in for some that were lost, and has them flagged.
        """
        self._require_open()
        rows = as_rows(bits)
        if len(rows):
            self._require_same_rails(rows.shape[1])
            # A block is checked whole before any of it is used, so a refused one leaves the recovery as it was.
            self._waiting.append(signs(rows, self._received))
            if missing:
                self._missing = spans.merged([*self._missing, (self._received, self._received + len(rows))])
            self._received += len(rows)
            self._rail_count = rows.shape[1]
        output = []
        if self._received * self._parameters.bandwidth >= _FEWEST_CYCLES:
            while self._received - self._processed > self._frame:
                output.append(self._process(self._frame, last=False))
        return self._joined(output)

    def finish(self) -> NDArray[Any]:
        """End the record, and return the rest of the signal."""
        self._require_open()
        if self._received < MIN_SAMPLES:
            raise InputError(f"a record needs at least {MIN_SAMPLES} samples, and this one has {self._received}")
        self._finished = True
        output = []
        while self._received - self._processed > self._frame:
            output.append(self._process(self._frame, last=False))
        return self._joined([*output, self._process(self._received - self._processed, last=True)])

    @property
    def unreliable(self) -> list[Span]:
        """The ranges found so far that can't be trusted. One that goes on is listed as far as it has come."""
        return [(trouble.start, trouble.stop) for trouble in self._troubles()]

    @property
    def causes(self) -> list[Cause]:
        """The likely cause of each range in `unreliable`."""
        return [trouble.cause for trouble in self._troubles()]

    @property
    def unanchored(self) -> list[Span]:
        """The ranges that are right but for a constant 2λ(k + jl) in the envelope."""
        adrift = min((envelope.adrift for envelope in self._envelopes), default=math.inf)
        noise, starts = self.calibration.noise, itertools.zip_longest(self._unfolders, self._first_samples)
        if not all(unfolder.is_anchored(noise, first) for unfolder, first in starts):
            adrift = 0
        return [span for span in spans.complement(self.unreliable, 0, self._received) if span[0] >= adrift]

    @property
    def threshold(self) -> float | None:
        """λ, as given or as estimated; None until a fold has shown it."""
        return self._parameters.threshold or self.calibration.threshold

    @property
    def calibration(self) -> Calibration:
        """What has been found so far of the folder and the noise."""
        return calibration_of(self._envelopes, self._parameters)

    @property
    def error_rms(self) -> float | None:
        """The estimated rms error so far, as in :class:`Recovery`."""
        all_flagged = not spans.complement(self.unreliable, 0, self._received)
        return None if all_flagged else error_rms_of(self._envelopes)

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
    def _frame(self) -> int:
        return min(max(_FIRST_FRAME, self._processed), self._longest_frame)

    def _require_open(self) -> None:
        if self._finished:
            raise InputError("this recovery has finished: make a new StreamRecovery for the next record")

    def _require_same_rails(self, count: int) -> None:
        if self._rail_count not in (0, count):
            raise InputError("the blocks of one record must be all real or all complex")
        if count == 1 and self._parameters.chirped:
            raise InputError(
                "real bits can't come from a converter with a chirp or a carrier: pass both rails, or set those to 0"
            )
        if count == 1 and self._parameters.start_folds.imag:
            raise InputError("real bits have no imaginary rail, so start_folds must be real")

    def _troubles(self) -> list[Trouble]:
        return merged_troubles(self._envelopes, self._received)

    def _next_bits(self, length: int) -> NDArray[np.int8]:
        """Take the next `length` bits from those that wait, a row a rail."""
        count, taken = 0, 0
        while taken < length:
            count, taken = count + 1, taken + self._waiting[count].shape[1]
        empty = np.empty((self._rail_count, 0), np.int8)
        bits = self._waiting[0] if count == 1 else np.concatenate([empty, *self._waiting[:count]], axis=1)
        self._waiting[:count] = [bits[:, length:]] if taken > length else []
        return bits[:, :length]

    def _start(self) -> None:
        parameters = self._parameters
        design = lowpass.design(max(parameters.bandwidth, _FEWEST_CYCLES / self._received), parameters.order)
        start_folds = parameters.start_folds * parameters.fold
        counts = (int(start_folds.real), int(start_folds.imag))[: self._rail_count]
        self._unfolders = [Unfolder(parameters, count, self._longest_frame) for count in counts]
        self._envelopes = [Envelope(parameters, design, count) for count in counts]
        self._ready = [np.empty(0)] * self._rail_count

    @one_blas_thread()
    def _process(self, length: int, *, last: bool) -> NDArray[Any]:
        if not self._envelopes:
            self._start()
        parameters, bits, start = self._parameters, self._next_bits(length), self._processed
        self._processed += length
        rails = [unfolder.extend(rail) for unfolder, rail in zip(self._unfolders, bits, strict=True)]
        self._up.turn(rails[0], rails[-1], parameters.first_index + start)
        stuck = [run for finder, rail in zip(self._run_finders, bits, strict=False) for run in finder.push(rail)]
        missing = spans.clipped(self._missing, start, self._processed)
        self._missing = spans.clipped(self._missing, self._processed, self._received)

        unfolded = [unfolder.unfold(stuck, missing, last=last) for unfolder in self._unfolders]
        # A rail that has not shown λ yet takes it from the other.
        for number in sorted(range(self._rail_count), key=lambda number: unfolded[number].folder.threshold):
            own = unfolded[number]
            if own.folder.threshold == NO_THRESHOLD and parameters.fold:
                if threshold := self.threshold:
                    own = replace(own, folder=Folder.ideal(threshold, parameters.hysteresis))
                elif parameters.start_folds:
                    raise InputError("start_folds needs a threshold, and no fold near the start shows it: give it")
            envelope, counted = self._envelopes[number].push(own, last=last)
            self._ready[number] = np.concatenate([self._ready[number], envelope])
            folds = Folds.joined(own.folds, counted)
            self._fold_count += int(np.abs(folds.step).sum())
            if self._folds is not None:
                self._folds.append(fold_records(folds.at, number, folds.step))

        count = min(map(len, self._ready))
        done, self._ready = [ready[:count] for ready in self._ready], [ready[count:] for ready in self._ready]
        self._first_samples = self._first_samples or [float(rail[0]) for rail in done if count]
        self._down.turn(done[0], done[-1], self._parameters.first_index + self._returned * self._parameters.decimate)
        self._returned += count
        return done[0] if self._rail_count == 1 else np.stack(done, axis=1).view(np.complex128)[:, 0]

    def _joined(self, output: list[NDArray[Any]]) -> NDArray[Any]:
        return np.concatenate([np.empty(0, complex if self._rail_count == 2 else float), *output])
