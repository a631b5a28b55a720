"""Design the receiver's FIR, and print the table that `lsdq_model.receiver.fir` holds.

The table is kept as numbers because a solver's last bit differs between machines, and a board must match its twin.
"""

import numpy as np
from scipy.optimize import linprog

from lsdq_model.receiver import formats
from lsdq_model.receiver.settings import PASSBAND, STOPBAND

REJECTION_DB = 113  # rounding the table costs about 2 dB
TYPICAL_CIC_FACTOR = 22  # its droop is midway between those of the least and the greatest factor


def main() -> None:
    """A linear programme: the least ripple of CIC and FIR together, with the FIR's own stopband held down."""
    half = (formats.FIR_TAPS + 1) // 2
    passband, stopband = np.linspace(0, PASSBAND, 400), np.linspace(STOPBAND, formats.FIR_FACTOR / 2, 1500)

    def gains(frequencies: np.ndarray) -> np.ndarray:
        """Of each pair of taps, at frequencies in parts of the output rate."""
        return 2 * np.cos(2 * np.pi * np.outer(frequencies / formats.FIR_FACTOR, np.arange(half)[::-1]))

    angles = passband / formats.FIR_FACTOR
    droop = (np.sinc(angles) / np.sinc(angles / TYPICAL_CIC_FACTOR)) ** formats.CIC_STAGES
    flat, stopped = gains(passband) * droop[:, None], gains(stopband) * 10 ** (REJECTION_DB / 20)
    # Flatness far from the transition costs little, and most signals have their power there.
    allowed = 0.004 + (passband / PASSBAND) ** 4
    ripple = np.concatenate([-allowed, -allowed, np.zeros(2 * len(stopped))])
    solution = linprog(
        c=np.eye(half + 1)[-1],
        A_ub=np.column_stack([np.vstack([flat, -flat, stopped, -stopped]), ripple]),
        b_ub=np.concatenate([np.ones(len(flat)), -np.ones(len(flat)), np.ones(2 * len(stopped))]),
        A_eq=[[*flat[0], 0]],
        b_eq=[1],
        bounds=(None, None),
    ).x
    table = np.rint(solution[:-1] * formats.COEFFICIENT.one).astype(int)
    table[-1] += formats.COEFFICIENT.one // 2 - table.sum()  # a gain of exactly 1 at 0 Hz
    print(f"ripple ±{20 * np.log10(1 + solution[-1]):.4f} dB\n{table.tolist()}")


if __name__ == "__main__":
    main()
