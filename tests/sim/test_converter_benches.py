"""Each block of the converter, and the whole of it, bit for bit against the model."""

import pytest

from lsdq_gateware.converter import Core, Datapath
from lsdq_gateware.converter.chirp import ChirpGenerator
from lsdq_gateware.converter.fold import Fold
from lsdq_gateware.converter.interpolator import Interpolator
from lsdq_gateware.converter.loop import Loop
from lsdq_gateware.converter.packer import Packer
from lsdq_gateware.converter.upchirp import Upchirp
from lsdq_sim.runner import run_bench

BENCHES = "lsdq_sim.benches.converter"


@pytest.mark.parametrize(
    ("bench", "block"),
    [("interpolator", Interpolator), ("chirp", ChirpGenerator), ("fold", Fold), ("packer", Packer)],
)
def test_block(bench, block):
    assert run_bench(block(), f"{BENCHES}.{bench}", optimise=False)["rows"] > 0


@pytest.mark.parametrize("fast", [False, True], ids=["small", "fast"])
@pytest.mark.parametrize(("bench", "block"), [("upchirp", Upchirp), ("loop", Loop), ("core", Core)])
def test_block_in_both_configurations(bench, block, fast):
    assert run_bench(block(fast=fast), f"{BENCHES}.{bench}", optimise=False)["rows"] > 0


@pytest.mark.parametrize(("fast", "cycles_per_sample"), [(False, 7), (True, 2)], ids=["small", "fast"])
def test_datapath_for_half_a_million_samples(fast, cycles_per_sample):
    parameters = {"samples": 480_000, "cycles_per_sample": cycles_per_sample}
    assert run_bench(Datapath(fast=fast), f"{BENCHES}.datapath", parameters=parameters)["samples"] >= 500_000
