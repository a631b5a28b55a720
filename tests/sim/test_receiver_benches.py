"""Each block of the receiver, and the whole of it, word for word against the twin."""

import pytest

from lsdq_gateware import Receiver
from lsdq_gateware.receiver.cic import Cic
from lsdq_gateware.receiver.decoder import FoldDecoder
from lsdq_gateware.receiver.fir import Fir
from lsdq_gateware.receiver.residue import Residue
from lsdq_gateware.receiver.scaler import Scaler
from lsdq_gateware.receiver.upchirp import Upchirp
from lsdq_sim.runner import run_bench

BENCHES = "lsdq_sim.benches.receiver"


@pytest.mark.parametrize("block", [Upchirp, Cic, Fir, Scaler])
def test_block(block):
    name = block.__name__.lower()
    assert run_bench(block(2), f"{BENCHES}.blocks", only=name, parameters={"rails": 2}, optimise=False)["rows"] > 0


@pytest.mark.parametrize("folds", ["given", pytest.param("blind", marks=pytest.mark.fpga)])
def test_residue(folds):
    parameters = {"folds": folds, "rails": 2}
    tally = run_bench(Residue(folds, 2), f"{BENCHES}.blocks", only="residue", parameters=parameters, optimise=False)
    assert tally["rows"] > 0


def test_decoder():
    assert run_bench(FoldDecoder(), f"{BENCHES}.blocks", only="decoder", optimise=False)["fresh starts"] > 0


# The exported testbench checks the other builds, in tests/boards/test_export.py.
@pytest.mark.parametrize(("folds", "rails"), [("given", 1), pytest.param("blind", 1, marks=pytest.mark.fpga)])
def test_receiver(folds, rails):
    build = {"folds": folds, "rails": rails}
    assert run_bench(Receiver(**build), f"{BENCHES}.chain", parameters=build, optimise=False)["rows"] > 0
