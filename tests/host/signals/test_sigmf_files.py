"""SigMF recordings, checked against the sigmf library."""

import json

import numpy as np
import pytest
import sigmf

from lsdq.errors import InputError
from lsdq.signals import read_signal

COMPONENTS = np.arange(1, 41)


def record(folder, datatype="cf32_le", dtype="<f4", fields=(), **sections):
    metadata = {
        "global": {"core:datatype": datatype, "core:sample_rate": 2.4e6, "core:version": "1.2.6", **dict(fields)},
        "captures": [{"core:sample_start": 0}],
        "annotations": [],
        **sections,
    }
    (folder / "r.1.sigmf-data").write_bytes(COMPONENTS.astype(dtype).tobytes())
    (folder / "r.1.sigmf-meta").write_text(json.dumps(metadata))
    return folder / "r.1.sigmf-meta"


@pytest.mark.parametrize(
    ("datatype", "dtype"),
    {
        **{"cf32_le": "<f4", "cf32_be": ">f4", "cf64_le": "<f8", "ci32_le": "<i4", "ci16_le": "<i2", "ci16_be": ">i2"},
        **{"cu16_le": "<u2", "ci8": "i1", "cu8": "u1", "rf32_le": "<f4", "ri16_le": "<i2", "ru8": "u1"},
    }.items(),
)
def test_every_datatype_reads_as_the_library_reads_it(tmp_path, datatype, dtype):
    path = record(tmp_path, datatype, dtype)
    signal = read_signal(path)
    assert signal.samples.tolist() == sigmf.fromfile(path).read_samples().tolist()
    assert signal.rate == 2.4e6


def test_either_file_the_bare_name_or_an_archive(tmp_path):
    path = record(tmp_path)
    paths = [path, tmp_path / "r.1.sigmf-data", tmp_path / "r.1"]
    paths += [sigmf.fromfile(path).archive(tmp_path / "packed", compression=kind) for kind in (None, "gz", "xz", "zip")]
    for each in paths:
        assert read_signal(each).samples.tolist() == (COMPONENTS[::2] + 1j * COMPONENTS[1::2]).tolist()
    for archive in paths[3:]:
        archive.write_bytes(archive.read_bytes()[:200])
        with pytest.raises(InputError, match="cut off"):
            read_signal(archive)


def test_interleaved_channels(tmp_path):
    path = record(tmp_path, fields={"core:num_channels": 2})
    assert read_signal(path, channel=1).samples[:2].tolist() == [3 + 4j, 7 + 8j]


def test_headers_and_trailers_are_skipped(tmp_path):
    captures = [{"core:sample_start": 0, "core:header_bytes": 4}, {"core:sample_start": 2, "core:header_bytes": 8}]
    path = record(tmp_path, "rf32_le", fields={"core:trailing_bytes": 4 * 33}, captures=captures)
    assert read_signal(path).samples.tolist() == [2, 3, 6, 7]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fields": {"lsdq:version": 1}}, "1-bit capture.*lsdq reconstruct"),
        ({"fields": {"core:sample_rate": None}}, "no core:sample_rate; give it with --rate"),
        ({"fields": {"core:sample_rate": "fast"}}, "core:sample_rate must be"),
        ({"fields": {"core:num_channels": 3}}, "cut off: the data ends within sample 6"),
        ({"fields": {"core:num_channels": 0}}, "core:num_channels must be"),
        ({"fields": {"core:sha512": "00"}}, "core:sha512"),
        ({"fields": {"core:dataset": "other.bin"}}, "other.bin, which holds the samples"),
        ({"datatype": "cf16_le"}, "not a SigMF type"),
        ({"annotations": [{"core:sample_start": 15, "core:sample_count": 10}]}, "there are 20, .* describes 25"),
        ({"captures": 3}, "not a list"),
    ],
)
def test_refusals(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read_signal(record(tmp_path, **changes))


def test_half_a_pair(tmp_path):
    path = record(tmp_path)
    path.write_text(path.read_text()[:40])
    with pytest.raises(InputError, match="cut off or not JSON"):
        read_signal(path)
    path.unlink()
    with pytest.raises(InputError, match=r"r\.1\.sigmf-meta, which says"):
        read_signal(tmp_path / "r.1.sigmf-data")
