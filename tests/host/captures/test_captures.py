import contextlib
import errno
import json
import re
import shutil
from io import FileIO
from pathlib import Path

import numpy as np
import pytest
import sigmf

import lsdq
from lsdq import InputError, LsdqError, Options
from lsdq.captures import writer
from lsdq.captures.layout import Layout
from lsdq.captures.metadata import FORMAT_VERSION, Metadata, Recorded
from lsdq.captures.nominal import Nominal
from lsdq.captures.paths import CapturePaths
from lsdq_model import Faults
from tests.host.inputs import smooth, snr_db

SIGNAL = smooth(1500, real=False)
OPTIONS = Options(osr=100, chirp_rate=20)


@pytest.fixture
def name(tmp_path):
    lsdq.capture(SIGNAL, tmp_path / "take 1.5 é", OPTIONS, port="model")
    return tmp_path / "take 1.5 é"


def meta(name):
    return Path(f"{name}.sigmf-meta")


def data(name):
    return Path(f"{name}.sigmf-data")


def edit(name, changes):
    document = json.loads(meta(name).read_text())
    document["global"] = {key: value for key, value in (document["global"] | changes).items() if value is not None}
    meta(name).write_text(json.dumps(document))


def interrupt(stage, done, total):
    if done > total / 3:
        raise KeyboardInterrupt


def test_the_sigmf_library_validates_and_reads_a_capture(name):
    recording = sigmf.fromfile(meta(name), autoscale=False)
    recording.validate()
    assert recording.get_global_field("core:sample_rate") == 100_000
    assert np.array_equal(recording.read_samples(), lsdq.open_capture(data(name)).bits())


def test_a_converter_rate_beyond_sigmfs_limit_is_still_valid(tmp_path):
    lsdq.capture(smooth(20, rate=5e9), tmp_path / "fast", port="model")
    sigmf.fromfile(meta(tmp_path / "fast")).validate()
    assert lsdq.reconstruct(tmp_path / "fast").signal.rate == 5e9


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_released_format_still_opens(version):
    """Each kept capture is of the same 48 samples at 100 Hz, from format 3 on a carrier. They are never rewritten."""
    time = np.arange(48) / 100
    expected = 3 * np.cos(2 * np.pi * 2 * time) * np.exp(1j * np.pi * 15 * time**2)
    expected *= np.exp(2j * np.pi * 20 * time * (version >= 3))
    result = lsdq.reconstruct(Path(__file__).parent / "formats" / f"version{version}")
    assert result.signal.rate == 100
    assert snr_db(expected, result.signal.samples) > 60
    assert not result.unreliable


def test_an_interrupted_capture_is_marked_valid_and_reconstructs(tmp_path):
    with pytest.raises(KeyboardInterrupt) as stop:
        lsdq.capture(SIGNAL, tmp_path / "cut", Options(osr=4096), port="model", progress=interrupt)
    assert "cut.sigmf-meta" in stop.value.__notes__[0]
    sigmf.fromfile(meta(tmp_path / "cut")).validate()
    assert not lsdq.open_capture(tmp_path / "cut").complete
    result = lsdq.reconstruct(tmp_path / "cut")
    length = len(result.signal.samples)
    assert 300 < length < 1500
    assert "incomplete" in result.warnings[0]
    assert result.signal.samples == pytest.approx(SIGNAL.samples[:length], abs=1e-4)


def test_an_earlier_capture_is_replaced_only_by_a_complete_one(name):
    before = meta(name).read_bytes(), data(name).read_bytes()
    for partial in ("partial", "partial2"):
        with pytest.raises(KeyboardInterrupt):
            lsdq.capture(SIGNAL, name, port="model", progress=interrupt)
        assert (meta(name).read_bytes(), data(name).read_bytes()) == before
        assert lsdq.open_capture(f"{name}-{partial}").samples
    lsdq.capture(smooth(10), name, port="model")
    assert lsdq.open_capture(name).framing.input_length == 10
    assert len(list(name.parent.iterdir())) == 6


def test_a_disk_that_fills_mid_sample_leaves_whole_samples(tmp_path, monkeypatch):
    class Filling(FileIO):
        def write(self, content):
            if self.tell() >= 100_001:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(content[: 100_001 - self.tell()])

    monkeypatch.setattr(writer, "FileIO", Filling)
    with pytest.raises(LsdqError, match="No space left"):
        lsdq.capture(SIGNAL, tmp_path / "full", OPTIONS, port="model")
    assert data(tmp_path / "full").stat().st_size == 100_000
    assert len(lsdq.reconstruct(tmp_path / "full").signal.samples) > 200


def test_a_run_that_the_disk_cannot_hold_is_refused_at_once(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=200_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(InputError, match="200 kB free"):
        lsdq.capture(SIGNAL, tmp_path / "big", OPTIONS, port="model")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"lsdq:format_version": FORMAT_VERSION + 1}, "upgrade lsdq"),
        ({"lsdq:format_version": None}, "no lsdq capture"),
        ({"lsdq:threshold": None}, "lsdq:threshold is missing"),
        ({"lsdq:osr": "many"}, "lsdq:osr must be"),
        ({"lsdq:order": 7}, "order must be"),
        ({"lsdq:scale": 10**400}, "lsdq:scale must be"),
        ({"lsdq:scale": 0}, "scale must be positive"),
        ({"lsdq:input_length": 10**9}, "do not lie within"),
        ({"core:datatype": "cf32_le"}, "core:datatype"),
        ({"core:sha512": "0" * 128}, "no longer match"),
    ],
)
def test_damaged_metadata_is_named(name, changes, words):
    edit(name, changes)
    with pytest.raises(InputError, match=words):
        lsdq.reconstruct(name)


@pytest.mark.parametrize(
    ("file", "damage", "words"),
    [
        (meta, lambda content: content[:200], "not JSON at line"),
        (meta, lambda content: b"[" * 100_000, "nested too deeply"),
        (meta, lambda content: b"[]", "no `global`"),
        (data, lambda content: content[:5000], "cut off at sample 2500"),
        (data, lambda content: content + b"\1\1", "goes on past"),
        (data, lambda content: content[:9000] + b"\0" + content[9001:], "sample 4500 holds 0"),
    ],
)
def test_damaged_files_are_named_with_the_place(name, file, damage, words):
    file(name).write_bytes(damage(file(name).read_bytes()))
    with pytest.raises(InputError, match=words):
        lsdq.reconstruct(name)


def test_scrambled_bits_are_located_and_the_rest_is_saved(name):
    values = np.fromfile(data(name), np.int8)
    values[160_000:162_000] = np.random.default_rng(0).choice([-1, 1], 2000)
    values.tofile(data(name))
    result = lsdq.reconstruct(name)
    (doubt,) = result.unreliable
    assert doubt.cause == "damaged bits"
    assert doubt.stop - doubt.start < 300
    outside = np.r_[: doubt.start, doubt.stop : 1500]
    assert snr_db(SIGNAL.samples[outside], result.signal.samples[outside]) > 70


@pytest.mark.parametrize(
    ("options", "version"),
    [({"carrier": 0}, 1), ({"order": 3}, 2), ({"carrier": 5}, 3), ({"faults": Faults(jitter=1e-3)}, 3)],
)
def test_a_capture_takes_the_oldest_format_that_can_hold_it(tmp_path, options, version):
    port = "float" if "faults" in options else "model"
    made = lsdq.capture(smooth(10, real=False), tmp_path / "c", Options(osr=16, **options), port=port)
    assert json.loads(made.capture.path.read_text())["global"]["lsdq:format_version"] == version


def test_a_capture_that_uses_nothing_new_is_format_1_byte_for_byte():
    released = (Path(__file__).parent / "formats" / "version1.sigmf-meta").read_bytes()
    assert Metadata.from_json(released).to_json().encode() == released


@pytest.mark.parametrize(("real", "options", "rails"), [(True, Options(osr=100), 1), (False, OPTIONS, 2)])
def test_a_packed_capture_is_small_valid_and_gives_the_same_signal(tmp_path, real, options, rails):
    source = smooth(301, real=real)
    plain, packed = (lsdq.capture(source, tmp_path / f"{p}", options, packed=p, port="model").capture for p in (0, 1))
    recording = sigmf.fromfile(packed.path, autoscale=False)
    recording.validate()
    assert recording.sample_count == -(-plain.samples * rails // 8)
    expected = plain.bits(13, 9999)
    assert np.array_equal(packed.bits(13, 9999), expected if rails == 2 else expected.real)
    assert packed.samples == plain.samples
    assert lsdq.reconstruct(packed).signal.samples == pytest.approx(lsdq.reconstruct(plain).signal.samples, abs=1e-6)


def record(name, layout, rows, *, interrupted=False):
    """Samples 1000 to 1500 are lost."""
    metadata = Metadata(Recorded(bit_rate=2e6, nominal=Nominal(order=1, threshold="auto")), layout)
    with writer.CaptureWriter(CapturePaths.of(name), metadata) as out:
        out.append(rows[:997])
        out.append(rows[997:1000])
        out.skip(100)
        out.skip(400)
        out.append(rows[1500:])
        if interrupted:
            raise KeyboardInterrupt
        out.finish()


@pytest.mark.parametrize("interrupted", [False, True])
@pytest.mark.parametrize("layout", [Layout(packed=packed, rails=rails) for packed in (False, True) for rails in (1, 2)])
def test_recorded_bits_keep_their_places_around_a_gap(tmp_path, layout, interrupted):
    rows = np.random.default_rng(0).choice(np.int8([-1, 1]), (2003, layout.rails))
    with contextlib.suppress(KeyboardInterrupt):
        record(tmp_path / "pins", layout, rows, interrupted=interrupted)
    sigmf.fromfile(meta(tmp_path / "pins")).validate()
    capture = lsdq.open_capture(tmp_path / "pins")
    assert capture.samples == (2000 if interrupted and layout.packed else 2003)
    assert (capture.complete, capture.matches_checksum()) == (not interrupted, True)
    assert (capture.recorded.gaps, capture.recorded.nominal) == (((1000, 1500),), Nominal(order=1, threshold="auto"))
    kept = np.r_[:1000, 1500 : capture.samples]
    assert np.array_equal(np.concatenate(list(capture.blocks()))[kept], rows[kept])


def test_the_extension_describes_every_field(name, tmp_path):
    record(tmp_path / "pins", Layout(), np.ones((2000, 2), np.int8))
    fields = [key for capture in (name, tmp_path / "pins") for key in json.loads(meta(capture).read_text())["global"]]
    page = (Path(__file__).parents[3] / "docs/reference/lsdq.sigmf-ext.md").read_text("utf-8")
    described = set(re.findall(r"^\| `(lsdq:\w+)`", page, flags=re.MULTILINE))
    assert described == {key for key in fields if key.startswith("lsdq:")} | {"lsdq:faults", "lsdq:carrier"}
