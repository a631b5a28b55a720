"""Inputs for the link's tests, and what the model makes of them."""

import numpy as np

from lsdq_model import formats
from lsdq_model.fixed import Converter


def wave(length, *, real=False):
    angle = np.arange(length) / 20
    return formats.quantise(5 * np.sin(angle) + (0 if real else 3j * np.sin(0.31 * angle)))


def expected_bits(settings, words):
    return Converter(settings).process(words).tobytes()


def convert(device, settings, words, *, block=1000):
    blocks = (words[start : start + block] for start in range(0, len(words), block))
    return b"".join(bits.tobytes() for bits in device.convert(settings, blocks))
