import gc

import pytest
from amaranth.sim import Simulator

from lsdq_gateware.link.bit_clock import BitClock
from lsdq_gateware.link.indicators import Indicators
from lsdq_gateware.top import Top
from lsdq_model.settings import SettingsError


@pytest.mark.parametrize("clock_hz", [12e6, 25e6, 27e6, 100e6])
@pytest.mark.parametrize("baud", [115_200, 1_000_000, 3_000_000])
def test_each_rate_is_within_500_ppm(clock_hz, baud):
    divider = BitClock.derive(clock_hz, baud)
    assert clock_hz * divider.step / 2**divider.width == pytest.approx(baud, rel=500e-6)


@pytest.mark.parametrize(
    ("baud", "message"),
    [(4_000_000, r"3\.000 clocks a bit.* 3000000 baud, -250000 ppm"), (0, "positive")],
)
def test_an_impossible_ratio_is_refused(baud, message):
    with pytest.raises(SettingsError, match=message):
        BitClock.derive(12e6, baud)


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"board": "x" * 17}, "16 ASCII"),
        ({"input_depth": 500}, "power of two"),
        ({"output_depth": 1 << 15}, "to 16384"),
    ],
)
def test_an_impossible_design_is_refused(change, message):
    with pytest.raises(SettingsError, match=message):
        Top(**{"clock_hz": 12e6, "baud": 3_000_000, "board": "test"} | change)
    gc.collect()  # while Amaranth's warning about the unfinished design is still ignored


def test_the_lights_are_slow_enough_to_see():
    clock_hz, lights = 1000, Indicators(clock_hz=1000)
    seen = []

    async def watch(context):
        for cycle in range(3 * clock_hz):
            context.set(lights.request, cycle == 100)
            context.set(lights.overloaded, cycle == 1000)
            _, _, *levels = await context.tick().sample(lights.alive, lights.traffic, lights.overload)
            seen.append(levels)

    simulator = Simulator(lights)
    simulator.add_clock(1 / clock_hz)
    simulator.add_testbench(watch)
    simulator.run()

    alive, traffic, overload = ("".join(map(str, levels)) for levels in zip(*seen, strict=True))
    assert 2 <= alive.count("10") <= 4
    for light, start in (traffic, 101), (overload, 1001):
        assert light.index("1") == start and light.count("01") == 1 and 50 < light.count("1") < 250
