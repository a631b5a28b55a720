"""Signals for the host's tests, and the measure that they are judged by."""

import numpy as np

from lsdq import Signal
from lsdq_model.lct import random_signal


def snr_db(reference, result):
    return 10 * np.log10(np.sum(np.abs(reference) ** 2) / np.sum(np.abs(result - reference) ** 2))


def smooth(length=200, *, seed=0, real=True, rate=1000.0):
    return Signal(2.5 * random_signal(length, 0.05, seed=seed, real=real), rate)


def swept(*, chirp_rate, bandwidth, length=2000, rate=8000.0, seed=0):
    """An envelope times exp(+jπKt²), from the definition and not through the product's chirp code."""
    envelope = random_signal(length, bandwidth / rate, seed=seed)
    return Signal(envelope * np.exp(1j * np.pi * chirp_rate * (np.arange(length) / rate) ** 2), rate)
