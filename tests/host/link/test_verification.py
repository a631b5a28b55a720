import json

import numpy as np
import pytest
from amaranth import Signal

from lsdq.link.device import Counters
from lsdq.link.model_device import ModelDevice
from lsdq.link.verification import check_case
from lsdq.link.verification_suite import verification_suite
from lsdq_gateware.converter import Datapath
from lsdq_gateware.top import Top
from lsdq_model.fixed import Converter
from lsdq_model.settings import WORD_WIDTHS
from lsdq_sim.virtual_board import VirtualBoard, listen, serving
from tests.boards.command import lsdq

SUITE = {case.name: case for case in verification_suite()}


class OffByOne(Datapath):
    """Its hysteresis register has the lowest bit stuck at 1, which moves the fold's limits by 1/65536 at most."""

    def elaborate(self, platform):
        written = self.settings
        self.settings = altered = Signal.like(written)
        m = super().elaborate(platform)
        self.settings = written
        m.d.comb += [altered.eq(written), altered.hysteresis[0].eq(1)]
        return m


class Tampered(ModelDevice):
    def __init__(self, bits=lambda packed: packed, **counters):
        super().__init__()
        self._bits, self._counters = bits, counters

    def _convert(self, settings, blocks):
        yield self._bits(np.concatenate(list(super()._convert(settings, blocks))))
        self.counters = Counters(**vars(self.counters) | self._counters)


def test_the_virtual_board_passes():
    result = lsdq("verify", "--port", "sim", "--seed", 5, "--json")
    report = json.loads(result.out)
    assert (result.status, report["passed"], len(report["cases"])) == (0, True, len(SUITE))
    assert report["samples"] > 300_000


def test_an_altered_design_is_caught():
    design = Top(clock_hz=12e6, baud=3_000_000, board="altered", datapath=OffByOne())
    with listen() as listener, serving(VirtualBoard(design), listener) as url:
        result = lsdq("verify", "--port", url)
    assert result.status == 1
    assert "The first difference is in 'exact thresholds', sample " in result.err
    assert result.out.splitlines()[0].endswith("ok")


def flip_one_bit(packed):
    packed[100] ^= 1 << 5
    return packed


@pytest.mark.parametrize(
    ("device", "difference"),
    [
        (Tampered(flip_one_bit), r"sample 402, imaginary rail: the device gave"),
        (Tampered(lambda packed: packed[:-1]), "samples: the device has 2044 and the model 2048"),
        (Tampered(folds=1), "folds: the device has 1 and"),
        (Tampered(overloads=1), "overloads: the device has 1 and the model 0"),
    ],
)
def test_the_first_difference_is_named(device, difference):
    assert check_case(device, SUITE["fold"]).difference.startswith(difference)


def test_the_suite_moves_every_setting_and_both_counters():
    for name in WORD_WIDTHS._fields:
        assert len({getattr(case.settings.words(), name) for case in SUITE.values()}) > 1, name
    models = {name: Converter(case.settings) for name, case in SUITE.items()}
    for name, model in models.items():
        model.process(SUITE[name].words)
    assert models["overload and return"].overloads > 0
    assert max(model.folds for model in models.values()) > 1 << 16
