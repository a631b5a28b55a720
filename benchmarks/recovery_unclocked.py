"""What clocking the folder is worth: a tone through a continuous-time loop, beside the Cramér–Rao bound.

A fold that falls between two samples leaves a pulse of unknown area, up to half a step either way. Only the spectrum
above the band shows those areas, since the envelope may be anything within it. With S the loop's noise spectrum, their
Fisher information is J[i, k] = ∫ cos(ω(tᵢ − tₖ))/S(ω) dω/2π over that range, plus 12/step² for their uniform prior.
What J⁻¹ leaves in the band adds to the loop's own noise there. The bound is for any method that takes the instants as
free, and the loop's noise as Gaussian.
"""

from dataclasses import replace

import numpy as np
from recovery_cases import Case, Record

from lsdq.recovery.model import shaped_density
from lsdq_model import Faults
from lsdq_model.folder import count_folds

SEEDS = range(3)
CLOCKED = Case(bandwidth=2e-3, length=40_000, peak=3.2, real=True, faults=Faults(continuous=True))
UNCLOCKED = replace(CLOCKED, faults=Faults(continuous=True, unclocked=True))


def bound_db(record: Record) -> float:
    case, signal = record.case, record.signal
    at = np.flatnonzero(np.diff(count_folds(signal, case.threshold, 0.0)))
    frequencies = np.fft.rfftfreq(2 * case.length)
    density, within = shaped_density(case.order, 2 * np.pi * frequencies), frequencies <= case.bandwidth
    lags = np.abs(at[:, None] - at)
    information = np.fft.irfft(np.divide(1, density, out=0 * density, where=~within))[lags]
    information += np.eye(len(at)) * 12 / (2 * case.threshold) ** 2
    pulses = np.trace(np.linalg.solve(information, np.fft.irfft(within)[lags])) / case.length
    return float(10 * np.log10(np.mean(signal**2) / (pulses + np.fft.irfft(density * within)[0])))


def main() -> None:
    print("tone ÷ bandwidth  folds apart  clocked  bound  unclocked  stated  named")
    for share in (0.05, 0.1, 0.2185, 0.4, 0.6, 0.9):
        rows = []
        for seed in SEEDS:
            clocked, unclocked = (Record(replace(case, tones=(share,)), seed) for case in (CLOCKED, UNCLOCKED))
            result = unclocked.recover()
            snr = unclocked.snr_db(result.signal)
            stated = np.nan if result.unreliable else snr - unclocked.gloom_db(result)
            best = clocked.snr_db(clocked.recover().signal)
            rows.append((best, bound_db(unclocked), snr, stated, result.calibration.unclocked))
        apart, named = 1.2 / (2 * np.pi * share * CLOCKED.bandwidth * CLOCKED.peak), sum(row[-1] for row in rows)
        print(
            "{:16.2f} {:12.0f} {:8.0f} {:6.0f} {:10.0f} {:7.0f}".format(share, apart, *np.median(rows, 0)), f"{named:6}"
        )


if __name__ == "__main__":
    main()
