"""From bits and settings back to the signal.

`model` says what the bits are taken to be. `stream` up-chirps them, and takes each rail, frame by frame, through

    search/     which tries a few folders, and repairs the best one's folds within a budget, by means of
        decode/     the folds, given a folder
        folder/     the folder, given the folds
        verify/     the test of both, and the cause of what fails
    output/     which puts the folds back, crosses the gaps, low-passes, and estimates the error

`linear/` holds the least squares that these share. `spectral/` is the paper's Algorithm 1.
"""

from lsdq.recovery.api import recover
from lsdq.recovery.output import lowpass
from lsdq.recovery.result import Calibration, Cause, Recovery
from lsdq.recovery.stream import StreamRecovery

__all__ = ["Calibration", "Cause", "Recovery", "StreamRecovery", "lowpass", "recover"]
