"""Bits that take a receiver through all that it does, for the exported testbench and for ours."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsdq_model import Faults, ideal
from lsdq_model.receiver.chain import Pcm, Receiver
from lsdq_model.receiver.settings import Folds, ReceiverSettings


class Run(NamedTuple):
    """`bits` and `strobes` have a column for each rail."""

    name: str
    settings: ReceiverSettings
    bits: NDArray[np.int8]
    strobes: NDArray[np.int8]

    def expected(self) -> tuple[Pcm, dict[str, int]]:
        """The twin's words and counters."""
        twin = Receiver(self.settings)
        return twin.process(self.bits, self.strobes if self.settings.folds == "given" else None), twin.counters


def receiver_runs(folds: Folds, rails: int) -> list[Run]:
    def run(name: str, length: int, **changes: float) -> Run:
        turning = {"chirp": 1e-5, "carrier": -0.3, "first_index": -700} if rails == 2 else {}
        settings = ReceiverSettings(folds=folds, rails=rails, **turning, **changes)  # type: ignore[arg-type]
        return Run(name, settings, *_modulated_tone(settings, length))

    slow = {} if folds == "none" else {"settling": 1.5, "threshold": 0.5, "hysteresis": 0.05}
    late = {"delay": 5} if folds == "given" else {}
    broken = run("garbage, an overload, and the way back", 3000, full_scale=1)
    random = np.random.default_rng(0)
    broken.bits[600:1100] = random.choice([-1, 1], (500, rails))
    broken.bits[1100:1300] = 1
    broken.strobes[600:1100] = random.choice([-1, 0, 1], (500, rails), p=[0.1, 0.3, 0.6])
    return [
        broken,
        run("a slow folder and the DC blocker", 3000, decimation=128, dc_block=True, **slow, **late),
        # The decoder takes many clocks for a bit, and Icarus simulates only a few hundred of them in a second.
        run("a tone", 1800) if folds == "blind" else run("a tone", 10_000, decimation=512, full_scale=8),
    ]


def _modulated_tone(settings: ReceiverSettings, length: int) -> tuple[NDArray[np.int8], NDArray[np.int8]]:
    """It rises from rest to 7 λ, or to 0.8 λ without folds."""
    n, folds = np.arange(length), settings.folds != "none"
    envelope = (7 if folds else 0.8) * settings.threshold * np.minimum(n / 500, 1) * np.exp(1j * n / 170)
    index = n + settings.first_index
    signal = envelope * np.exp(1j * (settings.carrier - settings.chirp * index) * index)
    run = ideal.modulate(
        signal,
        threshold=settings.threshold if folds else None,
        hysteresis=settings.hysteresis,
        chirp=settings.chirp,
        carrier=settings.carrier,
        first_index=settings.first_index,
        faults=Faults(settling=settings.settling, delay=settings.delay),
    )
    bits, strobes = (
        np.stack([values.real, values.imag][: settings.rails], axis=1).astype(np.int8)
        for values in (run.bits, np.diff(run.counts, prepend=0))
    )
    return bits, strobes
