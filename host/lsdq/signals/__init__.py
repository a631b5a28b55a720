"""Signal files: audio, arrays, SigMF recordings and tables of text go in; WAV, NPY, CSV and SigMF come out."""

from lsdq.signals.reading import read_signal
from lsdq.signals.signal import Signal
from lsdq.signals.writing import check_output, write_signal

__all__ = ["Signal", "check_output", "read_signal", "write_signal"]
