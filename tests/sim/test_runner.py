"""The runner fails whenever a bench does not pass."""

import pytest

from lsdq_gateware.converter.packer import Packer
from lsdq_sim.runner import WAVES_VARIABLE, BenchFailure, Verilog, run_bench
from lsdq_sim.verilation import BuildError

BENCH = "lsdq_sim.benches.converter.packer"


class InvertingPacker(Packer):
    def elaborate(self, platform):
        m = super().elaborate(platform)
        with m.If(self.o.valid & ~self.o.ready):
            m.d.sync += self.o.payload.eq(~self.o.payload)
        return m


def test_a_faulty_design_fails_its_bench_and_leaves_waveforms(tmp_path, monkeypatch):
    monkeypatch.setenv(WAVES_VARIABLE, str(tmp_path / "waves"))
    with pytest.raises(BenchFailure, match=r"(?s)1 of 1 tests failed.*an offer was changed"):
        run_bench(InvertingPacker(), BENCH, optimise=False)
    (waves,) = (tmp_path / "waves").iterdir()
    assert "o__payload" in waves.read_text()


def test_a_bench_that_runs_no_test_fails():
    with pytest.raises(BenchFailure, match="no test ran"):
        run_bench(Packer(), BENCH, only="no_such_test", optimise=False)


def test_verilog_that_does_not_compile_is_reported():
    with pytest.raises(BuildError, match="syntax error"):
        run_bench(Verilog(sources=["module broken; wire; endmodule"], top="broken"), BENCH)
