"""What the overview figure shows close up."""

import numpy as np

import lsdq
from lsdq.plots.excerpt import close_up
from lsdq_model import Faults
from tests.host.inputs import smooth


def test_the_folded_signal_shows_the_circuits_faults():
    signal, options = smooth(), lsdq.Options(osr=256, faults=Faults(gain_up=0.02, gain_down=0.02, delay=4))
    close = close_up(lsdq.run(signal, options, port="model"))
    steps = (close.envelope - close.folded) / (1.2 * 1.02)
    assert np.ptp(steps) > 2 and np.allclose(steps, np.round(steps), atol=1e-3)
    assert 0.6 < np.abs(close.folded).max() < 0.9
