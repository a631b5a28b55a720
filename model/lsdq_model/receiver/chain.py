"""The receiver's blocks joined up."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lsdq_model.fixed.chirp import ChirpGenerator
from lsdq_model.formats import COUNTER
from lsdq_model.receiver.cic import Cic
from lsdq_model.receiver.decoder import FoldDecoder, Marked
from lsdq_model.receiver.fir import Fir
from lsdq_model.receiver.formats import BIT
from lsdq_model.receiver.residue import Residue
from lsdq_model.receiver.scaler import Scaler
from lsdq_model.receiver.settings import COUNTERS, ReceiverSettings, ReceiverWords


class Pcm(NamedTuple):
    words: NDArray[np.int32]
    """A row for each word, and a column for each rail. `ReceiverSettings.level` turns them into quantiser levels."""
    status: NDArray[np.uint8]
    """A `Status` for each row."""


class Receiver:
    """Bits in, PCM out, word for word as the gateware's `Receiver`. How the input is cut up makes no difference."""

    def __init__(self, settings: ReceiverSettings) -> None:
        self.settings = settings
        words = settings.words()
        self._chirp = ChirpGenerator(words)
        self._rails = [_Rail(words, blind=settings.folds == "blind") for _ in range(settings.rails)]

    @property
    def counters(self) -> dict[str, int]:
        """Folds, losses of lock, bits in overload and clipped words so far, on all rails. They wrap, as in hardware."""
        totals = np.sum([[*rail.residue.counts, rail.scaler.clips] for rail in self._rails], axis=0)
        return dict(zip(COUNTERS, (totals & COUNTER.highest).tolist(), strict=True))

    def process(self, bits: ArrayLike, strobes: ArrayLike | None = None) -> Pcm:
        """`bits` has a column for each rail, and is positive for +1.

        Given folds need `strobes` of the same shape: 1 where the folder's count goes up, and −1 where it goes down.
        """
        signs = np.where(self._columns(bits, "bits") > 0, np.int32(1), np.int32(-1))
        if (strobes is None) == (self.settings.folds == "given"):
            raise ValueError("given folds need strobes, and no others take them")
        moves = np.zeros_like(signs) if strobes is None else self._columns(strobes, "strobes")
        if moves.shape != signs.shape or not np.all((moves == 0) | (np.abs(moves) == 1)):
            raise ValueError("there must be one strobe for each bit, and each must be −1, 0 or 1")
        turned = upchirp(signs, self._chirp.take(len(signs))) if self.settings.rails == 2 else signs * BIT.one
        words, status = zip(
            *(rail.process(turned[:, k].copy(), moves[:, k].astype(np.int8)) for k, rail in enumerate(self._rails)),
            strict=True,
        )
        return Pcm(np.stack(words, axis=1), np.bitwise_or.reduce(status))

    def _columns(self, values: ArrayLike, name: str) -> NDArray:
        rows, rails = np.asarray(values), self.settings.rails
        if np.iscomplexobj(rows) or rows.shape[1:] not in ([(), (1,)] if rails == 1 else [(2,)]) or not rows.ndim:
            raise ValueError(f"{name} must be real, of shape (n, {rails}), not {rows.dtype} of shape {rows.shape}")
        return rows.reshape(-1, rails)


def upchirp(signs: NDArray[np.int32], chirp: NDArray[np.int32]) -> NDArray[np.int32]:
    """m·q in `formats.BIT`, from rows of ±1 and of the oscillator's m. It is exact."""
    (real, imag), (cosine, sine) = signs.T, chirp.T
    return np.stack([real * cosine - imag * sine, imag * cosine + real * sine], axis=1)


class _Rail:
    def __init__(self, words: ReceiverWords, *, blind: bool) -> None:
        self._decoder = FoldDecoder(words) if blind else None
        self._strobes = np.zeros(words.delay, np.int8)
        self.residue, self._cic, self._fir, self.scaler = Residue(words), Cic(words), Fir(), Scaler(words)

    def process(
        self, bits: NDArray[np.int32], strobes: NDArray[np.int8]
    ) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
        if self._decoder:
            marked = self._decoder.process(bits)
        else:
            moves, self._strobes = np.split(np.concatenate([self._strobes, strobes]), [len(bits)])
            never = np.zeros(len(bits), np.bool_)
            marked = Marked(bits, moves, never, never)
        return self.scaler.process(*self._fir.process(*self._cic.process(*self.residue.process(marked))))
