"""The linear canonical transform (LCT): its matrices, chirps, discrete transforms and bandlimited signals."""

from lsdq_model.lct.chirps import down_chirp, up_chirp
from lsdq_model.lct.matrix import Matrix
from lsdq_model.lct.signals import random_signal, series_signal
from lsdq_model.lct.transforms import convolve, dlct, dtlct, interpolate, inverse_dlct

__all__ = [
    "Matrix",
    "convolve",
    "dlct",
    "down_chirp",
    "dtlct",
    "interpolate",
    "inverse_dlct",
    "random_signal",
    "series_signal",
    "up_chirp",
]
