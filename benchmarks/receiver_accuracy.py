"""How often the receiver's blind decoder errs on noise that fills its band, and where it stops working.

Each record is scaled so that its folds come as close as stated. Grazes, where the input only just crosses a threshold,
are closer still. A fold is misplaced if the count is wrong for a while, and slips if it stays wrong.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsdq_model import Faults, ReceiverSettings, ideal
from lsdq_model.compiled import compiled
from lsdq_model.receiver.decoder import FoldDecoder
from lsdq_model.receiver.formats import BIT

LENGTH = 1 << 17
FIRST_SEED = 10_000  # the decoder's costs were chosen on seeds below 1000
# Errors closer than this belong to one event.
EVENT_BITS = 200


class Case(NamedTuple):
    """`order` 0 is the Boser–Wooley loop. `settling` is the folder's, and `told` what the receiver is set to."""

    folds: int = 20_000
    order: int = 2
    weight: float = 1.0
    threshold: float = 0.6
    band: float = 2e-3
    apart: float = 24
    loop_noise: float = 0.0
    settling: float = 0.0
    told: float = 0.0


CASES = {
    "order 2": Case(folds=1_000_000),
    "order 3": Case(folds=250_000, order=3),
    "Boser–Wooley": Case(folds=250_000, order=0),
    "loop noise of 0.02": Case(loop_noise=0.02),
    "τ of 2 bits": Case(settling=2, told=2),
    "τ of 2 bits, set to 1.8": Case(settling=2, told=1.8),
    "τ of 2 bits, set to 1.5": Case(settling=2, told=1.5),
    "λ of 0.4": Case(threshold=0.4),
    "λ of 0.25": Case(threshold=0.25),
    "folds 16 apart": Case(apart=16),
    "folds 12 apart": Case(apart=12),
    "folds 8 apart": Case(apart=8),
    "band 3e-3": Case(band=3e-3),
    "band 4e-3": Case(band=4e-3),
    "band 6e-3": Case(band=6e-3),
    "order 1": Case(order=1),
    "order 4": Case(order=4),
    "weight ½": Case(weight=0.5),
}


@compiled
def boser_wooley(folded: NDArray) -> NDArray:
    """Two delaying integrators with gains of ½. The bits lag by two samples."""
    bits, first, second = np.empty(len(folded)), 0.0, 0.0
    for n in range(len(folded)):
        bits[n] = 1.0 if second >= 0 else -1.0
        first, second = first + (folded[n] - bits[n]) / 2, second + (first - bits[n]) / 2
    return bits


def record(case: Case, seed: int) -> tuple[NDArray, NDArray]:
    """The bits and the true fold counts, from rest."""
    bins = np.random.default_rng(seed).normal(size=(int(case.band * LENGTH), 2)) @ [1, 1j]
    noise = np.fft.irfft([0, *bins], LENGTH)
    noise *= 2 * case.threshold / case.apart / np.abs(np.diff(noise)).max() * np.minimum(np.arange(LENGTH) / 4000, 1)
    faults = Faults(loop_noise=case.loop_noise, settling=case.settling, seed=seed)
    run = ideal.modulate(noise, order=case.order or 2, weight=case.weight, threshold=case.threshold, faults=faults)
    return (run.bits, run.counts) if case.order else (boser_wooley(run.folded)[2:], run.counts[:-2])


def errors(case: Case, seed: int) -> NDArray[np.int64]:
    """Of one record: its folds, those misplaced, the slips, and the slips that were flagged."""
    bits, counts = record(case, seed)
    words = ReceiverSettings(threshold=case.threshold, settling=case.told).words()
    marked = FoldDecoder(words).process((bits * BIT.one).astype(np.int32))
    true_moves = np.diff(counts, prepend=0)[: len(marked.moves)]
    wrong = marked.moves - true_moves
    places, misplaced, slips, flagged = np.flatnonzero(wrong), 0, 0, 0
    for event in np.split(places, np.flatnonzero(np.diff(places) > EVENT_BITS) + 1) if len(places) else ():
        unlocked = marked.unlocked[max(event[0] - EVENT_BITS, 0) : event[-1] + EVENT_BITS].any()
        if wrong[event].sum() or marked.afresh[event[0] : event[-1] + EVENT_BITS].any():
            slips, flagged = slips + 1, flagged + unlocked
        else:
            misplaced += len(event) // 2
    return np.array([np.count_nonzero(true_moves), misplaced, slips, flagged])


def main() -> None:
    print("| case | folds | misplaced | slips | of them flagged |\n|---|---|---|---|---|")
    for name, case in CASES.items():
        totals, seed = np.zeros(4, np.int64), FIRST_SEED
        while totals[0] < case.folds:
            totals, seed = totals + errors(case, seed), seed + 1
        print(f"| {name} | " + " | ".join(f"{total:,}" for total in totals) + " |", flush=True)


if __name__ == "__main__":
    main()
