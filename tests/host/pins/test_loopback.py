import json

import pytest

from lsdq.pins.device import open_pins
from lsdq.pins.loopback import check_pins
from lsdq_boards.target import choose_target
from lsdq_model.pins import INPUTS
from lsdq_sim.virtual_board.designs import FOR_PINS
from tests.boards.command import lsdq
from tests.host.pins.bench import quick_line


def test_the_virtual_board_passes(monkeypatch):
    quick_line(monkeypatch)
    result = lsdq("verify", "--loopback", "--json")
    report = json.loads(result.out)
    assert (result.status, report["passed"], len(report["cases"])) == (0, True, 4)


@pytest.mark.parametrize(
    ("missing", "case", "difference"),
    [
        ("clock_in", "clock and real rail", "0 samples came back"),
        ("real_in", "clock and real rail", "real rail"),
        ("imag_in", "imaginary rail", "imaginary rail"),
        ("start_in", "start", "0 samples came back"),
    ],
)
def test_the_first_failure_points_at_a_missing_jumper(monkeypatch, missing, case, difference):
    quick_line(monkeypatch)
    with open_pins("sim") as device:
        failure = next(each for each in check_pins(device, jumpers=set(INPUTS) - {missing}) if each.difference)
    assert failure.case == f"pins: {case}" and difference in failure.difference


def test_the_virtual_board_for_pins_is_the_ulx3s():
    target = choose_target("ulx3s")
    assert (target.platform().default_clk_frequency, target.board.input_depth, target.board.output_depth) == FOR_PINS
