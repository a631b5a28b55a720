"""Tables of text, as oscilloscopes and spreadsheets save them."""

import bz2
import gzip
import lzma
import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lsdq.errors import InputError
from lsdq.signals import read_signal

COUNT = 60
FIRST = np.round(1500 * np.sin(0.7 * np.arange(COUNT) + 0.3), 2)
SECOND = np.round(np.cos(np.arange(COUNT)), 4)


def rows(template, start=0.0, step=1e-3, index=0):
    """One line for each sample. The template may use n, t, a and b."""
    return [template.format(n=index + n, t=start + n * step, a=FIRST[n], b=SECOND[n]) for n in range(COUNT)]


def text(*parts, end="\n"):
    return "".join(line + end for part in parts for line in ([part] if isinstance(part, str) else part))


def beside(settings_cells, lines):
    return [(settings_cells[n] if n < len(settings_cells) else ",") + line for n, line in enumerate(lines)]


SIDE_SETTINGS = [
    *(f"Record Length,{COUNT:e}", "Sample Interval,4.000000e-06", "Trigger Point,3.0e+01", ",", ",", ","),
    *("Source,CH2", "Vertical Units,V", "Vertical Scale,2.0e+00", "Yzero,0.0e+00", "Firmware Version,FV:v22.01"),
]
# name: (content, rate, start time, name of the first channel, name of the second or None)
SCOPES = {
    "index with start and increment": (
        text(
            "X,CH1,CH2,Start,Increment,",
            "Sequence,Volt,Volt,-3.000000e-07,5.000000e-10",
            rows("{n},{a:.5e},{b:.4e},", index=22),
            end="\r\n",
        ),
        *(2e9, -3e-7 + 22 * 5e-10, "CH1", "CH2"),
    ),
    "units row and single-precision times": (
        text(
            ",CH1,",
            "Second,Volt,",
            [f"{np.float32(-6e-6 + n * 2e-8):.7e},{a:.5e}," for n, a in enumerate(FIRST)],
            end="\r\n",
        ),
        *(5e7, -6e-6, "CH1", None),
    ),
    "settings above units": (
        text(
            f"Record Length,Analog:{COUNT}",
            "Sample Interval,CH1:0.0000010000 CH2:0.0000010000",
            *("Vertical Units,CH1:V,CH2:V", "Vertical Scale,CH1:1.00,CH2:0.50", "Horizontal Scale,0.0001"),
            *("Model Number,SDS0000", "Source,CH1,CH2", "Software Version,6.1.33,"),
            "Second,Volt,Volt",
            rows("{t: .11f},{a:.5f},{b:.5f}", start=-3e-5, step=1e-6),
        ),
        *(1e6, -3e-5, "CH1", "CH2"),
    ),
    "settings beside the data": (
        text(beside(SIDE_SETTINGS, rows(",,{t:17.12f},{a:10.5f},", start=-1.2e-4, step=4e-6)), end="\r\n"),
        *(250e3, -1.2e-4, "CH2", None),
    ),
    "two channels, each with settings and times": (
        text(
            map(
                str.__add__,
                beside([cell.replace("CH2", "CH1") for cell in SIDE_SETTINGS], rows(",,{t:.9f},{a},", step=4e-6)),
                ["," + line for line in beside(SIDE_SETTINGS, rows(",,{t:.9f},{b},", step=4e-6))],
            )
        ),
        *(250e3, 0, "CH1", "CH2"),
    ),
    "stated interval and coarse times": (
        text(
            *("Model,MDO0000", "Firmware Version,1.26", "", "Point Format,Y,", "Horizontal Scale,4e-07,"),
            *("Sample Interval,3.2e-10,", f"Record Length,{COUNT},", "Probe Attenuation,10,10", "Vertical Scale,1,2"),
            *(",,", ",,", "Label,,", "TIME,CH1,CH2"),
            rows("{t:.3e},{a},{b}", start=-2e-6, step=3.2e-10),
        ),
        *(3.125e9, -2e-6, "CH1", "CH2"),
    ),
    "channels named by numbers": (
        text("x-axis,1,2", "second,Volt,Volt", rows("{t:+.5E},{a:+.6E},{b:+.6E}", start=-999e-9, step=1e-9)),
        *(1e9, -999e-9, "1", "2"),
    ),
    "times with no values at the ends": (
        text("x-axis,1,2", "second,Volt,Volt", "-1.0E-03,,", rows("{t:+.5E},{a:+.6E},{b:+.6E}"), "+6.0E-02,,"),
        *(1e3, 0, "1", "2"),
    ),
    "comment block": (
        text(
            *("#Oscilloscope Acquisition", "#Date Time: 2024-03-01 10:20:30.123", "#Sample rate: 1e+08Hz"),
            *(f"#Samples: {COUNT}", "#Trigger: Source: Channel 1 Level: 0 V, Rising", ""),
            "Time (s),Channel 1 (V),Channel 2 (V)",
            rows("{t:.6g},{a},{b}", start=-3e-7, step=1e-8),
        ),
        *(1e8, -3e-7, "Channel 1", "channel 2 (v)"),
    ),
    "channels counted from zero": (
        text("Time [s],Channel 0,Channel 1", rows("{t:.9f},{a},{b}", step=6.4e-7)),
        *(1_562_500, 0, "0", "1"),
    ),
    "timing inside the headings": (
        text("CH1(V),CH2(V),t0 = -6.0e-03s, tInc = 1.0e-08,", rows("{a:+e},{b:+e},,")),
        *(1e8, -6e-3, "CH1", "CH2"),
    ),
}
DIALECTS = {
    "as saved": lambda content: content,
    "tabs": lambda content: content.replace(",", "\t"),
    "semicolons and decimal commas": lambda content: content.replace(",", ";").replace(".", ","),
    "UTF-16": lambda content: content.encode("utf-16"),
}


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("scope", SCOPES)
def test_oscilloscope_layouts(read, scope, dialect):
    content, rate, start_time, first, second = SCOPES[scope]
    content = DIALECTS[dialect](content)
    signal = read(content)
    assert signal.samples.tolist() == FIRST.tolist()
    assert signal.rate == rate
    assert signal.start_time == pytest.approx(start_time, rel=1e-6, abs=1e-15)
    assert read(content, channel=first).samples.tolist() == FIRST.tolist()
    if second:
        assert read(content, channel=second).samples.tolist() == SECOND.tolist()


CLEAN = text("time (s),left,right", rows("{t:.3f},{a:.2f},{b:.4f}"))
BODY = CLEAN.partition("\n")[2]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
IN_MICROSECONDS = text("Zeit [µs];Höhe;Tiefe", rows("{t:.0f};{a};{b}", step=1000))
NEAR_MIDNIGHT = datetime(2024, 3, 1, 23, 59, 59, 970000)
STAMPS = [NEAR_MIDNIGHT + timedelta(milliseconds=n) for n in range(COUNT)]
SPELLINGS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "big-endian UTF-16": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    **{page: IN_MICROSECONDS.encode(page) for page in ("utf-8", "cp1252", "cp1250", "cp850", "mac-roman")},
    "Shift JIS": text("time (μs),電圧,電流", rows("{t:.0f},{a},{b}", step=1000)).encode("cp932"),
    "mostly GBK": text("time (ms),a,b,c", rows("{n},{a},{b}," + "电压" * 9)).encode("gbk"),
    "Russian": text("Время (мс);а;б", rows("{n};{a};{b}")),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "NUL padding": CLEAN + "\0" * 200,
    "decimal commas": EUROPEAN,
    "decimal commas with tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas with spaces": EUROPEAN.replace(";", " "),
    "decimal commas in quotes": re.sub(r"[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "thousands points": re.sub(r"(\d)(\d{3},)", r"\1.\2", EUROPEAN),
    "thousands spaces": re.sub(r"(\d)(\d{3},)", "\\1\u00a0\\2", EUROPEAN),
    "thousands commas": re.sub(r"(-?\d)(\d{3}\.\d+)", r'"\1,\2"', CLEAN),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", "|"),
    "comma and space": CLEAN.replace(",", ", "),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "aligned columns": text("  time (s)   left  right", rows("{t:10.3f} {a:10.2f} {b:8.4f}")),
    "title and empty rows": "Run 7 of 2024,,\n,,\n" + CLEAN.replace("0.010,", ",,\n\n0.010,") + ",,\n,,\n",
    "footer": CLEAN + "\nEnd of data\n",
    "comment among the rows": CLEAN.replace("0.010,", "# probe moved\n0.010,"),
    "commented heading": "# time,left,right\n" + BODY,
    "no heading": BODY,
    "title and no heading": "My run\n" + BODY,
    "rule under the headings": CLEAN.replace("right\n", "right\n-,-,-\n"),
    "units row": text("Time,left,right", "(ms),(V),(V)", rows("{n},{a},{b}")),
    "units row in another language": text("X,links,rechts", "Sekunde,Volt,Volt", rows("{t:.3f},{a},{b}")),
    "unit in the name": text("time_ms,left,right", rows("{n},{a},{b}")),
    "unit after a slash": text("t / ms,left,right", rows("{n},{a},{b}")),
    "time last": text("left,right,Time (ms)", rows("{a},{b},{n}")),
    "row numbers and time": text(",t,left,right", rows("{n},{t:.3f},{a},{b}")),
    "a column of remarks": text("time,left,right,remark", rows('{t:.3f},{a},{b},"fine, so far"')),
    "rate in a comment": text("# sample rate = 1 kHz", "left,right", rows("{a},{b}")),
    "rate with a thousands comma": text("Sample rate: 1,000 Hz", "n,left,right", rows("{n},{a},{b}")),
    "interval just above the rows": text("Sample Interval,1,ms", rows("{a},{b}")),
    "epoch seconds": text("timestamp,left,right", rows("{t:.3f},{a},{b}", start=1.7e9)),
    "seconds since midnight": text("time,left,right", rows("{t:.3f},{a},{b}", start=45_000)),
    "a rate that the stamps pick of two": text("Sample Rate,1e6", "dt,0.001", "t,left,right", rows("{t},{a},{b}")),
    "bare microseconds near a stated rate": text("fs,1010", "time,left,right", rows("{t},{a},{b}", 1, 1000)),
    "ISO stamps": text("when,left,right", map("{:%Y-%m-%dT%H:%M:%S.%f},{},{}".format, STAMPS, FIRST, SECOND)),
    "date and clock": text("day;clock;l;r", map("{0:%d.%m.%Y};{0:%H:%M:%S.%f};{1};{2}".format, STAMPS, FIRST, SECOND)),
    **{
        f"stamps as {form}": text(
            "when;l;r", [f"{at:{form}};{a};{b}" for at, a, b in zip(STAMPS, FIRST, SECOND, strict=True)]
        )
        for form in (
            *("%d %b %Y %H:%M:%S.%f", "%d-%b-%Y %H:%M:%S.%f", "%B %d, %Y %I:%M:%S.%f %p", "%a %b %d %H:%M:%S.%f %Y"),
            *("%d. März %Y;%H:%M:%S,%f", "%Y/%m/%d %H:%M:%S.%f UTC", "'[%H:%M:%S.%f %d/%m/%Y]'"),
        )
    },
    "line breaks in quoted cells": text(
        '"time\n(s)",left,right,remark', rows('{t:.3f},{a},{b},"probe moved,\n7,8,9\nby ""2 mm"""')
    ),
    "a month's name between spaces": text(map("{:%d %b %Y %H:%M:%S.%f} {} {}".format, STAMPS, FIRST, SECOND)),
    "numbers in a remark": text("t;l;r;remark", rows("{t:.3f};{a};{b};at 1, 2, 3, 4, 5, 6, 7, 8, 9")),
    "a ramp after row numbers": text("fs,1000", "n,ticks,left,right", rows("{n},{t:.0f},{a},{b}", step=80)),
    "inch marks": text('Disk,3.5"', 'Tape,0.25"', CLEAN.rstrip()),
    "a time of another name": text("left,Sample Time,right", rows("{a},{t:.3f},{b}")),
    "a counter between the time and the signal": text("time,frame,left,right", rows("{t:.3f},{n},{a},{b}")),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode("utf-16")),
    "xz": lzma.compress(CLEAN.encode(), preset=0),
    "one row for each channel": text(",".join(map(str, FIRST)), ",".join(map(str, SECOND))),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_reads_as_the_clean_file(read, spelling):
    rate = 1000 if spelling == "one row for each channel" else None
    signal = read(SPELLINGS[spelling], name="Messung Nr. 1 (é).CSV", iq=True, rate=rate)
    assert signal.samples.tolist() == (FIRST + 1j * SECOND).tolist()
    assert signal.rate == 1000


@pytest.mark.parametrize(
    ("content", "samples"),
    [
        ("1.5\n-2\n3e0\n", [1.5, -2, 3]),
        ("volts\n1,5\n-2,25\n3,125\n", [1.5, -2.25, 3.125]),
        ("1,5\n0,05\n3,125\n", [1.5, 0.05, 3.125]),
        ("0\n1,5\n2\n3\n", [0, 1.5, 2, 3]),
        ("a,b\n7,5\n-2,25\n3,125\n", [7, -2, 3]),
        (text(f"{n},{500 + n % 3}" for n in range(9)), [500, 501, 502] * 3),
        ("0\n1\n2\n3\n4\n", [0, 1, 2, 3, 4]),
        ("7,0,-3,12\n-2,0,5,100\n", [7, -2]),
        ("0\n0\n0\n", [0, 0, 0]),
        ("2.5", [2.5]),
        ("T (°C),p\n20.5,1\n20.1,2\n20.7,0\n", [20.5, 20.1, 20.7]),
        ("in (V),out (V)\n0,1\n0.1,2\n0.2,0\n0.3,1\n", [0, 0.1, 0.2, 0.3]),
    ],
)
def test_small_tables_with_no_time(read, content, samples):
    assert read(content, rate=10).samples.tolist() == samples


def damaged(line, replacement):
    lines = CLEAN.splitlines()
    lines[line - 1 : line] = replacement
    return text(lines)


REFUSALS = {
    "empty": ("", "empty"),
    "only a byte-order mark": (b"\xef\xbb\xbf\r\n", "empty"),
    "only a heading": ("time,value\n", "no rows of numbers"),
    "only settings": ("Record Length,1000\nSample Interval,1e-6\nVertical Scale,1\nTIME,CH1\n", "no rows of numbers"),
    "only times": (text("time", rows("{t}")), "no channel"),
    "NaN": (damaged(12, ["0.010,NaN,1"]), "line 12: the value of 'left' is 'NaN'"),
    "infinity": (damaged(12, ["0.010,-inf,1"]), "line 12: .*'-inf'"),
    "empty cell": (damaged(12, ["0.010,,1"]), "line 12: .*is empty"),
    "spreadsheet error in the first row": (damaged(2, ["#DIV/0!,1,1"]), "line 2: .*'#DIV/0!'"),
    "word in the first row": (damaged(2, ["0.000,over,1"]), "line 2: .*'over'"),
    "word in the first time": (damaged(2, ["about 0.000,1.5,1.5"]), "line 2: .*'about 0.000'"),
    "word in a lone column": ("1\n2\noops\n3\n", "line 3, column 1: .*'oops'"),
    "missing first value of a lone column": ("v\n#N/A\n2\n3\n", "line 2: .*'#N/A'"),
    "empty cell in a lone column": ('v\n1\n""\n3\n', "line 3: .*is empty"),
    "word before a lone first value": ("v\nabout 1.5\n2\n3\n", "line 2: .*'about 1.5'"),
    "two records with no heading": (BODY + BODY, "line 61, column 1: uneven time steps"),
    "thousands points or decimals": ("a;b\n918;1\n1.262;2\n", "line 3: the table is ambiguous"),
    "whole times with units": (text("time,v", rows("{n} ms,{a:.0f}")), "line 2: .*'0 ms'"),
    "units in the cells": (text("time,v,w", rows("{t},{a} V,{b}")), "line 2: .* V'"),
    "a channel that ends early": (text("time,v,w", rows("{t},{a},{b}")[:20], rows("{t},,{b}")[20:]), "line 22: "),
    "shifted cells": (damaged(12, ["0.010,1,5,0.25"]), "line 12: .*more numbers"),
    "cut within a row": (CLEAN[:-10], "line 61: the file is cut off"),
    "cut within a number": (text("time,v", rows("{t:.3f},{a:.5e}"))[:-6], "line 61: the file is cut off"),
    "cut short of the stated length": (f"Record Length,{2 * COUNT}\n" + CLEAN.rstrip(), "cut off"),
    "cut within a character": (CLEAN.encode("utf-16")[:-1], "cut off"),
    "missing row": (damaged(31, []), "line 31: uneven time steps: .* from 0.028 to 0.03,"),
    "repeated row": (damaged(31, ["0.029,1,1"] * 2), "line 32: uneven time steps"),
    "two records": (CLEAN + BODY, "line 62: uneven time steps"),
    "transitions": ("Time [s],Channel 0\n0.000000000,1\n0.000104200,0\n0.000520900,1\n0.000625000,0\n", "uneven"),
    "missing row number": (text("n,v", rows("{n},{a}")[:9], rows("{n},{a}")[10:]), "line 11: uneven steps"),
    "no rate": (text("left,right", rows("{a},{b}")), "no known sample rate.*--rate"),
    "unknown unit of time": (text("time (ticks),v", rows("{n},{a}")), "unit is unknown.*--rate"),
    "whole numbers with no heading": (text(rows("{t:.0f},{a}", step=20)), "unit is unknown.*--rate"),
    "commas with two jobs": (text("t,v", rows("{t:.3f},{a:.2f}")).replace(".", ","), "line 2: the table is ambiguous"),
    "commas with two jobs and no heading": (BODY.replace(".", ","), "line 1: the table is ambiguous"),
    "a lost day": (text("t,v", [f"{5 + n // 30} Mar 2024 10:20:{n:02},1" for n in range(60)]), "line 32: uneven"),
    "cut-off gzip": (gzip.compress(CLEAN.encode())[:-20], "cut off"),
    "compressed samples": (gzip.compress(bytes(range(256))), "unpack it first"),
    "bytes from a radio": (np.random.default_rng(0).integers(100, 156, 999, np.uint8).tobytes(), "unknown type.*cu8"),
    "a rate and an interval that differ": (
        text("fs,10", "dt,0.5", "v,w", rows("{a},{b}")),
        "10 Hz .* and 2 Hz .*--rate",
    ),
    "bare stamps against an interval": (text("dt,0.25", "time,v", rows("{t},{a}")), "4 Hz .*1000 Hz.*--time-column"),
    "a spreadsheet's days": (text("time,v", rows("{t:.10f},{a}", 45000.5, 1 / 86400)), "days.*--rate"),
    "a spreadsheet's days, in minutes": (text("time,v", rows("{t:.6f},{a}", 45000.5, 1 / 1440)), "days.*--rate"),
    "a spreadsheet's time of day": (text("time,v", rows("{t:.10f},{a}", 0.5, 1 / 86400)), "days.*--rate"),
    "one column or two": ("7,5\n2,25\n3,125\n", "line 1: the table is ambiguous"),
    "decimals or thousands": ("a\tb\n1,234\t5\n2,345\t6\n", "line 2: the table is ambiguous.*'1,234'"),
}


@pytest.mark.parametrize("fault", REFUSALS)
def test_refusals_name_the_cause_and_the_place(read, fault):
    content, message = REFUSALS[fault]
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        read(content)


def test_a_fault_in_another_channel_does_not_matter(read):
    assert read(damaged(12, [f"0.010,n/a,{SECOND[10]}"]), channel="right").samples.tolist() == SECOND.tolist()


def test_a_fault_far_down_is_placed_past_blank_lines(read):
    lines = ["v", *["1.5", ""] * 5000, "x"]
    with pytest.raises(InputError, match="line 10002:"):
        read(text(lines, "2.5"), rate=1)


def test_a_given_rate_overrides_the_files_with_a_note(read):
    assert not any("--rate" in note for note in read(CLEAN, rate=1000).notes)
    signal = read(CLEAN, rate=2000)
    assert signal.rate == 2000
    assert "Used --rate 2000 Hz in place of the file's 1000 Hz." in signal.notes


def test_a_given_rate_excuses_jitter_but_no_missing_row(read):
    jitter = np.random.default_rng(1).uniform(-2e-4, 2e-4, COUNT)
    content = text("time,v", map("{:.6f},{}".format, np.arange(COUNT) / 1000 + jitter, FIRST))
    with pytest.raises(InputError, match=r"uneven time steps.*--rate"):
        read(content)
    assert read(content, rate=1000).samples.tolist() == FIRST.tolist()
    with pytest.raises(InputError, match="line 31: uneven"):
        read(damaged(31, []), rate=1000)


def test_time_stamps_win_over_a_stated_rate_that_they_contradict(read):
    signal = read("Sample Rate,1e6\n" + CLEAN)
    assert signal.rate == 1000
    assert "states 1000000 Hz" in signal.notes[0]


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.sampled_from([*'0123456789,,;;..\n\n\n\t -+e"#:x', "time", "NaN", "fs", "sep=", "\r"]), max_size=60))
def test_any_text_is_read_or_refused_with_a_message(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("".join(pieces))
    try:
        signal = read_signal(path, rate=1)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert np.isfinite(signal.samples).all()


def test_a_rate_that_may_have_a_thousands_mark_is_not_guessed(read):
    table = text("Sample rate;44.100 Hz", "n;v", [line.replace(".", ",") for line in rows("{n};{a}")])
    with pytest.raises(InputError, match="--rate"):
        read(table)
    assert np.array_equal(read(table, rate=44_100).samples, FIRST)


def test_an_instruments_over_range_mark_is_not_a_value(read):
    lines = rows("{t},{a}")
    lines[5] = "0.005,9.9E+37"
    with pytest.raises(InputError, match=r"line 7.*over range"):
        read(text("time,volts", lines))


@pytest.mark.parametrize(
    ("content", "options", "samples", "rate"),
    [
        ("7,5\n2,25\n", {"delimiter": ",", "rate": 1}, [7, 2], 1),
        ("7,5\n2,25\n", {"decimal": ".", "rate": 1}, [7, 2], 1),
        ("7,5\n2,25\n", {"decimal": ",", "rate": 1}, [7.5, 2.25], 1),
        ('t,v\n"0,0","1,234"\n"0,5","2,345"\n', {"decimal": ","}, [1.234, 2.345], 2),
        ("a\tb\n1,234\t5\n2,345\t6\n", {"decimal": ",", "delimiter": "tab", "rate": 1}, [1.234, 2.345], 1),
        ("a\tb\n1,234\t5\n2,345\t6\n", {"decimal": ".", "rate": 1}, [1234, 2345], 1),
        ("t:v\n0:3\n0.5:4\n", {"delimiter": ":"}, [3, 4], 2),
        ("16,2\n1,1\nt,v\n0,3\n0.5,4\n", {"skip_rows": 2}, [3, 4], 2),
        ("v,clk\n3,0\n4,2\n", {"time_column": "clk"}, [3, 4], 0.5),
        ("v,clk\n3,0\n4,2\n", {"time_column": 1}, [3, 4], 0.5),
        ("v,clk (ticks)\n3,0\n4,2\n", {"time_column": "1:ms"}, [3, 4], 500),
        (
            "time,v\n45000.5000000000,3\n45000.5000115741,4\n45000.5000231481,5\n",
            {"time_column": "time:days"},
            [3, 4, 5],
            1,
        ),
        ("t,v,GPS\n0,3,10:20:00\n1,4,10:20:02\n", {"time_column": "gps"}, [3, 4], 0.5),
        ("time,v\n0,3\n1,4\n7,5\n", {"time_column": "none", "rate": 1}, [3, 4, 5], 1),
        ("0.1,1\n0.2,-1\n0.3,1\n0.4,-1\n", {"time_column": "none", "rate": 1}, [0.1, 0.2, 0.3, 0.4], 1),
        ("1 2 3\n4 5 6\n7", {"wrapped": True, "rate": 1}, [1, 2, 3, 4, 5, 6, 7], 1),
    ],
)
def test_options_replace_each_guess(read, content, options, samples, rate):
    signal = read(content, **options)
    assert (signal.samples.tolist(), signal.rate) == (samples, rate)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delimiter": "ab"}, "--delimiter takes"),
        ({"decimal": ";"}, "--decimal takes"),
        ({"skip_rows": -1}, "--skip-rows takes"),
        ({"skip_rows": 10**12}, "leaves nothing"),
        ({"time_column": "up"}, r"no column 'up' .* 0 \('time \(s\)'\), 1"),
        ({"resample": 0}, "--resample must be"),
        ({"signed": False}, "--unsigned does not apply"),
    ],
)
def test_impossible_options(read, options, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, **options)


def test_skipped_and_joined_lines_still_count_in_messages(read):
    with pytest.raises(InputError, match="line 6:"):
        read('1,2\nv,remark\n1,"a\nb"\n2,c\nnan,d\n', skip_rows=1, rate=1)


@pytest.mark.parametrize("setting", ["# Sampling Rate (Hz):= 250.00", "% order=2; fs => 0.25 kHz", "fs: = 250"])
def test_a_rate_in_the_header(read, setting):
    assert read(text("# Simple Text Format", setting, "# Labels:= ECG", rows("{a}"))).rate == 250


@pytest.mark.parametrize("share", [0, 0.3, 0.7, 1.6])
def test_an_uneven_last_step_is_taken_with_a_note(read, share):
    signal = read(text("time (s),v", rows("{t:.4f},{a}")[:-1], f"{(COUNT - 2 + share) / 1000:.4f},{FIRST[-1]}"))
    assert (signal.samples.tolist(), signal.rate) == (FIRST.tolist(), 1000)
    assert "last step" in signal.notes[0]


def test_an_uneven_last_step_does_not_put_a_short_table_off_its_stated_rate(read):
    signal = read(text("# fs = 1000\ntime,v", map("{},{}".format, (0, 0.001, 0.002, 0.003, 0.004, 0.0054), FIRST)))
    assert (len(signal.samples), signal.rate) == (6, 1000)
    assert "last step" in signal.notes[0]
