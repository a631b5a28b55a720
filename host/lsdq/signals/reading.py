"""Read one signal from a file."""

import os
from pathlib import Path

import numpy as np
import soundfile

from lsdq.errors import InputError
from lsdq.signals.signal import Signal


def read_signal(
    path: str | os.PathLike[str], *, rate: float | None = None, channel: str | int | None = None, iq: bool = False
) -> Signal:
    """Read one channel of a file, or two as I and Q."""
    path = Path(path)
    ending = path.suffix.lower()
    file_rate = None
    try:
        if ending == ".npy":
            table = np.load(path, allow_pickle=False)
        elif ending == ".npz":
            with np.load(path, allow_pickle=False) as archive:
                table = archive[archive.files[0]]
        elif ending == ".csv":
            table = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)
            if table.shape[1] > 1:
                file_rate, table = (len(table) - 1) / (table[-1, 0] - table[0, 0]), table[:, 1:]
        else:
            table, file_rate = soundfile.read(path)
    except (OSError, ValueError, soundfile.LibsndfileError) as error:
        raise InputError(f"{path}: {error}") from error
    table = table.reshape(len(table), -1) * 1.0
    rate = rate or file_rate
    if rate is None:
        raise InputError(f"{path}: the file has no sample rate; give it with --rate HZ")
    return Signal(table[:, 0] + 1j * table[:, 1] if iq else table[:, int(channel or 0)], float(rate))
