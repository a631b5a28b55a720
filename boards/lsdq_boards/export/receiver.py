"""The receiver behind plain ports, as one Verilog file, and the testbench that checks it."""

from importlib.metadata import version

import numpy as np
from amaranth import Module, Value
from amaranth.back import verilog
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from lsdq_boards.export.receiver_runs import receiver_runs
from lsdq_boards.export.testbench import ascii_stem, filled, hex_file, setting_connections
from lsdq_gateware import Receiver
from lsdq_gateware.converter.layouts import RAILS
from lsdq_model.receiver.formats import WORD
from lsdq_model.receiver.settings import COUNTERS, RECEIVER_WIDTHS, Folds, ReceiverSettings, Status, word_names

MODULE = "lsdq_receiver"

_HEADER = """\
// {module}: the receiver of lsdq {version}, for a 1-bit modulo sigma-delta converter. BSD-2-Clause.
// Written by `lsdq export --receiver`. docs/tasks/receiver.md in the lsdq sources describes every port.
// Folds: {folds}. Rails: {rails}. Clocks for each bit: {cycles}.
//
// One clock, clk; rst is synchronous and active high. Set the settings, raise rst or restart for a clock, and hold the
// settings steady from then on. A bit or a word moves at a rising edge at which valid and ready are both high.
// These settings are for a decimation of {settings.decimation} and a threshold of {settings.threshold},
// with words that span +-{scale} quantiser levels:
{words}

"""


class PlainReceiver(wiring.Component):
    """`Receiver` with one port for each field, since Verilog has no structs."""

    def __init__(self, *, folds: Folds = "blind", rails: int = 1, states_per_clock: int = 4) -> None:
        self.receiver = receiver = Receiver(folds=folds, rails=rails, states_per_clock=states_per_clock)
        self.source, self.rails = folds, rails
        self.setting_widths = {name: getattr(RECEIVER_WIDTHS, name) for name in word_names(folds, rails)}
        bits, word = receiver.i.payload, receiver.o.payload
        self._inputs: dict[str, Value] = {
            "restart": receiver.restart,
            **{name: receiver.settings[name] for name in self.setting_widths},
            **{f"i_{name}": bits[name] for name in bits.shape().members},
            "i_valid": receiver.i.valid,
            "o_ready": receiver.o.ready,
        }
        self._outputs: dict[str, Value] = {
            "i_ready": receiver.i.ready,
            **{f"o_{name}": word.words[rail] for rail, name in enumerate(RAILS[:rails])},
            **{f"o_{name.lower()}": word.status[place] for place, name in enumerate(Status.__members__)},
            "o_valid": receiver.o.valid,
            **{name: getattr(receiver, name) for name in COUNTERS},
        }
        super().__init__(
            {name: In(inner.shape()) for name, inner in self._inputs.items()}
            | {name: Out(inner.shape()) for name, inner in self._outputs.items()}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.receiver = self.receiver
        m.d.comb += [inner.eq(getattr(self, name)) for name, inner in self._inputs.items()]
        m.d.comb += [getattr(self, name).eq(inner) for name, inner in self._outputs.items()]
        return m


def receiver_verilog(plain: PlainReceiver) -> str:
    settings = ReceiverSettings(folds=plain.source, rails=plain.rails)
    words = settings.words()
    header = _HEADER.format(
        module=MODULE,
        version=version("lsdq"),
        folds=plain.source,
        rails=plain.rails,
        cycles=plain.receiver.cycles_per_bit,
        settings=settings,
        scale=1 << words.scale_log2,
        words="\n".join(
            f"//     .{name}({width}'d{getattr(words, name)})," for name, width in plain.setting_widths.items()
        ),
    )
    return header + verilog.convert(plain, name=MODULE, emit_src=False, strip_internal_attrs=True)


def receiver_bench_files(stem: str, plain: PlainReceiver) -> dict[str, str]:
    """The text of each file by its name."""
    stem, rails = ascii_stem(stem), plain.rails
    columns = ("bits", "words", *COUNTERS, *plain.setting_widths)
    rows: list[str] = []
    stimulus, expected = [], []
    for run in receiver_runs(plain.source, rails):
        pcm, counters = run.expected()
        values = {"bits": len(run.bits), "words": len(pcm.words)} | counters | run.settings.words()._asdict()
        rows.append(" ".join(f"{values[column]:x}" for column in columns) + f"  // {len(rows)}: {run.name}")
        lines = np.stack([run.bits > 0, run.strobes > 0, run.strobes < 0], axis=1) @ (1 << np.arange(rails))
        stimulus += [" ".join(map(str, row)) for row in lines.tolist()]
        words = np.pad(pcm.words & (1 << WORD.width) - 1, ((0, 0), (0, 2 - rails))).tolist()
        expected += [
            f"{real:06x} {imag:06x} {status:x}" for (real, imag), status in zip(words, pcm.status, strict=True)
        ]

    lines_in_use = enumerate(plain.receiver.i.payload.shape().members)
    bench = filled(
        "receiver_testbench.v.in",
        stem=stem,
        module=MODULE,
        runs=len(rows),
        columns=len(columns),
        bits=len(stimulus),
        words=len(expected),
        rails=rails,
        settings=setting_connections(plain.setting_widths, columns),
        inputs=" ".join(f".i_{name}(stimulus[3 * sent + {column}])," for column, name in lines_in_use),
        outputs=" ".join(f".o_{name}(o_{name})," for name in RAILS[:rails]),
    )
    return {
        f"{stem}_tb.v": bench,
        f"{stem}_runs.hex": hex_file("One run a line: " + " ".join(columns), rows),
        f"{stem}_stimulus.hex": hex_file("One bit a line, run after run: i_bits i_up i_down", stimulus),
        f"{stem}_expected.hex": hex_file("One word a line, run after run: o_real o_imag status", expected),
    }
