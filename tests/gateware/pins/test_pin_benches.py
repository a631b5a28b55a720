from lsdq_gateware.pins.header import Header
from lsdq_sim.benches.pins.rig import OUTPUT_DEPTH
from lsdq_sim.runner import run_bench


def test_playing():
    tallies = run_bench(Header(OUTPUT_DEPTH), "lsdq_sim.benches.pins.playing", optimise=False)
    assert tallies["played"] >= 4800 and tallies["underruns"] and tallies["passes"] >= 30


def test_recording():
    tallies = run_bench(Header(OUTPUT_DEPTH), "lsdq_sim.benches.pins.recording", optimise=False)
    assert tallies["recorded"] > 15_000 and tallies["skewed"] > 1900 and tallies["overruns"]
