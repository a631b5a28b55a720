import pytest

from benchmarks.core_rate import clocks_per_sample, route
from lsdq_boards.export.verilog import PlainCore


@pytest.mark.fpga
def test_the_fast_core_passes_ten_million_samples_a_second_after_routing():
    routed = route(PlainCore(fast=True))
    assert routed.resources["multipliers"][0] > 0, "the harness let the core be optimised away"
    assert routed.fmax_hz / clocks_per_sample(fast=True) >= 10e6
