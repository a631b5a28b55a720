"""The receiver's bitstream from power-up with no host, as sigrok's decoder reads its I²S pins."""

import re
import subprocess

import numpy as np
import pytest

from lsdq_gateware.receiver_top import ReceiverTop
from lsdq_model import ReceiverSettings, pcm
from lsdq_model.pcm import PcmClock
from lsdq_model.receiver.chain import Receiver
from lsdq_sim.virtual_board import VirtualBoard
from tests.host.pins.bench import folded_tone

pytestmark = pytest.mark.fpga

CLOCK_HZ, BAUD, WORDS = 25_000_000, 3_000_000, 120


def _decoded(trace):
    """The left and right slots, as rows of 32-bit numbers."""
    decoder = ["-P", "i2s:sck=i2s_sck:ws=i2s_ws:sd=i2s_sd", "-A", "i2s"]
    said = subprocess.run(
        ["sigrok-cli", "-I", "vcd:downsample=40", "-i", trace, *decoder], capture_output=True, text=True, check=True
    )
    assert "expected" not in said.stdout, "the slots differ in length"
    frames = re.findall(r"Left channel: (\w{8})\n.*Right channel: (\w{8})", said.stdout)
    return np.array([[int(slot, 16) for slot in frame] for frame in frames], np.uint32).view(np.int32)


@pytest.mark.parametrize(
    ("settings", "clock", "bit_rate", "depth"),
    [
        (ReceiverSettings(dc_block=True), PcmClock(divider=16), CLOCK_HZ / 16, None),
        (ReceiverSettings(folds="given", full_scale=2), PcmClock(divider=2), CLOCK_HZ / 2, 1024),
        (
            ReceiverSettings(folds="none", rails=2, decimation=256),
            PcmClock(on_clock_in=1, falling_edge=1),
            6_144_000,
            1024,
        ),
    ],
    ids=["blind, with no link", "given and clipped, at the fastest clock", "two rails on an external clock"],
)
def test_each_word_goes_out_once_in_step_with_the_bits(settings, clock, bit_rate, depth, tmp_path):
    length = WORDS * settings.decimation + settings.latency
    run = folded_tone(length)[1]
    bits, strobes = run.bits.real.astype(np.int8), None
    if settings.folds == "given":
        strobes = np.diff(run.counts.real.astype(int), prepend=0)
        pins = np.stack([bits, strobes, -strobes], axis=1)
    else:
        pins = bits = np.stack([bits, np.roll(bits, 2000)], axis=1)[:, : settings.rails]
    expected = Receiver(settings).process(bits, strobes)

    rates = {"clock_hz": CLOCK_HZ, "baud": BAUD}
    board = VirtualBoard(ReceiverTop(settings, clock, **rates, board="alone", states_per_clock=2, output_depth=depth))
    circuit = {"clock_hz": bit_rate * clock.on_clock_in, "falling_edge": clock.falling_edge, "stimulus": [pins]}
    with board.wired(**circuit, marks_start=False, needs_no_run=True, trace=tmp_path / "t.vcd", names=pcm.OUTPUTS):
        assert not board.run(round((length + 5 * settings.decimation) / bit_rate * BAUD / 10)), (
            "it says nothing unasked"
        )

    slots = _decoded(tmp_path / "t.vcd")[:WORDS]
    assert np.array_equal(slots >> 8, expected.words[:, [0, -1]]) and np.ptp(expected.words) > 1 << 20
    assert np.array_equal(slots[:, 0] & 0xFF, expected.status != 0)
    assert expected.status.any() == (settings.full_scale == 2)
