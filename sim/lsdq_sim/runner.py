"""Run a cocotb bench against a design."""

import json
import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from amaranth.back import verilog
from amaranth.lib import wiring
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from lsdq_sim.benches.harness import PARAMETERS_VARIABLE, TALLY_FILE
from lsdq_sim.verilation import Verilog, build_simulator

WAVES_VARIABLE = "LSDQ_WAVES"
_LOG_TAIL = 12_000


class BenchFailure(AssertionError):
    """A bench failed, crashed, or ran no test. The message ends with the end of its log."""


def run_bench(
    design: wiring.Component | Verilog,
    bench: str,
    *,
    parameters: Mapping[str, object] | None = None,
    only: str | None = None,
    optimise: bool = True,
) -> Counter[str]:
    """Run the cocotb tests of the module named `bench`, or those that match the regular expression `only`.

    The bench reads `parameters` with `harness.parameters()`. Returns what it counted with `harness.tally()`.
    A short bench is over sooner without `optimise`, as its simulator then compiles in half the time.
    If the environment variable LSDQ_WAVES names a folder, the waveforms are left there.
    """
    if not isinstance(design, Verilog):
        name = f"{type(design).__name__.lower()}_under_test"
        design = Verilog(sources=[verilog.convert(design, name=name, emit_src=False)], top=name)
    waves = os.environ.get(WAVES_VARIABLE)
    simulator = build_simulator(design, optimise=optimise, waves=bool(waves))

    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        results, log = folder / "results.xml", folder / "bench.log"
        # cocotb exits on a failure only when pytest runs it, so the verdict is taken from the results in every case.
        with suppress(SystemExit, RuntimeError):
            get_runner("verilator").test(
                test_module=bench,
                hdl_toplevel=design.top,
                hdl_toplevel_lang="verilog",
                build_dir=simulator,
                test_dir=folder,
                results_xml=str(results),
                log_file=log,
                test_filter=only,
                seed=0,
                waves=bool(waves),
                extra_env={PARAMETERS_VARIABLE: json.dumps(parameters or {}), "COCOTB_REWRITE_ASSERTION_FILES": ""},
            )
        if waves:
            Path(waves).mkdir(parents=True, exist_ok=True)
            shutil.move(folder / "dump.vcd", Path(waves) / f"{bench.rpartition('.')[2]}-{simulator.name}.vcd")

        tests, failures = get_results(results) if results.exists() else (0, 0)
        if failures or not tests:
            verdict = f"{failures} of {tests} tests failed" if tests else "no test ran to its end"
            raise BenchFailure(f"{bench}: {verdict}\n{log.read_text(errors='replace')[-_LOG_TAIL:]}")
        tallies = folder / TALLY_FILE
        return Counter(json.loads(tallies.read_text()) if tallies.exists() else {})
