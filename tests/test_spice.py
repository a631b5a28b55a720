"""The netlist under docs/, run by ngspice: lsdq recovers its tone, and the float model's loop makes the same noise."""

import math
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import lsdq
from lsdq_model import Faults, ideal

pytestmark = pytest.mark.fpga

NETLIST = (Path(__file__).parents[1] / "docs/spice/converter.cir").read_text("utf-8")
CLOCK, FREQUENCY, PEAK = 1e6, 1370, 3.2
BANDS = (0.002, 0.02, 0.06, 0.12, 0.2, 0.3, 0.4, 0.5)


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """The output file for each excess delay."""
    files = {}
    for excess in (0.002, 0.2):
        folder = tmp_path_factory.mktemp("spice")
        (folder / "converter.cir").write_text(NETLIST.replace("excess=0.002", f"excess={excess}"), "utf-8")
        subprocess.run(["ngspice", "-b", "converter.cir"], cwd=folder, check=True, capture_output=True, timeout=300)
        files[excess] = folder / "converter.raw"
    return files


def spectrum(bits):
    frequency, density = signal.welch(bits, nperseg=2048)
    return 10 * np.log10(np.histogram(frequency, BANDS, weights=density)[0])


def modelled(length, excess):
    tone = PEAK * np.sin(math.tau * FREQUENCY / CLOCK * np.arange(length))
    return ideal.modulate(tone, faults=Faults(continuous=True, excess_delay=excess)).bits


def test_the_tone_comes_back(simulated):
    analysis = lsdq.analyse(simulated[0.002], nominal=lsdq.Nominal(bandwidth=2000))
    assert not analysis.recovered.unreliable
    assert (analysis.frequency, analysis.amplitude) == pytest.approx((FREQUENCY, PEAK), rel=1e-3)
    assert analysis.sndr_db > 100


@pytest.mark.parametrize(("excess", "other"), [(0.002, 0.2), (0.2, 0.002)])
def test_the_model_has_the_circuit_s_spectrum_and_not_that_of_another_delay(simulated, excess, other):
    bits = np.concatenate(list(lsdq.read_bits(simulated[excess]).blocks()))[:, 0]
    assert spectrum(bits) == pytest.approx(spectrum(modelled(len(bits), excess)), abs=1)
    assert np.abs(spectrum(bits) - spectrum(modelled(len(bits), other))).max() > 3
