"""SigMF recordings: a pair of files, or an archive of them. Raw I/Q is such a recording with no metadata.

The sigmf library narrows every type to 32-bit floats, so the samples are read here.
"""

import hashlib
import json
import re
import tarfile
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PurePosixPath
from reprlib import repr as brief
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsdq.errors import InputError
from lsdq.signals.content import parsing
from lsdq.signals.memory import BYTES_PER_VALUE, check_fits
from lsdq.signals.options import ReadOptions
from lsdq.signals.recording import Column, Recording

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVE_ENDINGS = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
DATATYPE = re.compile(r"(?P<field>[rc])(?P<kind>f(?=32|64)|[iu])(?P<bits>8|16|32|64)(?:_(?P<order>le|be))?")
RAW_DATATYPES = {
    **dict.fromkeys((".cf32", ".fc32", ".cfile"), "cf32_le"),
    ".cf64": "cf64_le",
    **dict.fromkeys((".cs16", ".sc16", ".ci16"), "ci16_le"),
    **dict.fromkeys((".cs8", ".sc8", ".ci8"), "ci8"),
    ".cu16": "cu16_le",
    ".cu8": "cu8",
}

Metadata = dict[str, Any]


def partner(path: Path, ending: str) -> Path:
    """The file of the pair that has `ending`, in the letter case of `path`'s own ending."""
    return path.with_suffix(ending.upper() if path.suffix.isupper() else ending)


def read_sigmf_pair(path: Path, _: ReadOptions) -> Recording:
    meta_path = partner(path, META)
    if not meta_path.is_file():
        raise InputError(f"{meta_path.name}, which says what the samples are, is not beside it")
    check_fits(meta_path.stat().st_size * BYTES_PER_VALUE)
    metadata = _parse(meta_path.read_bytes())
    data_path = meta_path.parent / (_dataset(metadata) or partner(path, DATA).name)
    if not data_path.is_file():
        raise InputError(f"{data_path.name}, which holds the samples, is not beside it")
    return _recording(metadata, data_path.stat().st_size, data_path.read_bytes)


def read_raw(path: Path, _: ReadOptions) -> Recording:
    metadata = {"global": {"core:datatype": RAW_DATATYPES[path.suffix.lower()]}, "captures": [], "annotations": []}
    return replace(_recording(metadata, path.stat().st_size, path.read_bytes), why_no_rate="raw I/Q holds none")


def read_sigmf_archive(path: Path, _: ReadOptions) -> Recording:
    """Members are read in place: nothing is unpacked to disk."""
    with parsing("a SigMF archive"):
        if path.name.lower().endswith(".zip"):
            with zipfile.ZipFile(path) as zipped:
                return _from_members({info.filename: info.file_size for info in zipped.infolist()}, zipped.read)
        with tarfile.open(path) as tar:

            def read(name: str) -> bytes:
                file = tar.extractfile(name)
                return file.read() if file else b""

            return _from_members({member.name: member.size for member in tar if member.isfile()}, read)


def _from_members(sizes: dict[str, int], read: Callable[[str], bytes]) -> Recording:
    # macOS adds a hidden twin of each file.
    metas = [name for name in sizes if name.endswith(META) and not PurePosixPath(name).name.startswith("._")]
    if len(metas) != 1:
        raise InputError(f"the archive holds {len(metas)} recordings, not one; unpack it and name a {META} file")
    check_fits(sizes[metas[0]] * BYTES_PER_VALUE)
    metadata = _parse(read(metas[0]))
    folder, slash, name = metas[0].rpartition("/")
    data_name = folder + slash + (_dataset(metadata) or name.removesuffix(META) + DATA)
    if data_name not in sizes:
        raise InputError(f"the archive lacks {data_name}, which holds the samples")
    return _recording(metadata, sizes[data_name], lambda: read(data_name))


def _dataset(metadata: Metadata) -> str:
    """The name of a dataset in another format, which must lie beside the metadata; empty if there is none."""
    dataset = metadata["global"].get("core:dataset")
    return Path(dataset).name if isinstance(dataset, str) else ""


def _parse(text: bytes) -> Metadata:
    try:
        metadata = json.loads(text)
    except ValueError as error:
        raise InputError(f"the SigMF metadata is cut off or not JSON: {error}") from error
    except RecursionError as error:
        raise InputError("the SigMF metadata is nested too deeply") from error
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise InputError("the SigMF metadata has no 'global' object")
    for key in ("captures", "annotations"):
        entries = metadata.setdefault(key, [])
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise InputError(f"the SigMF metadata's {key!r} is not a list of objects")
    if any(key.startswith("lsdq:") for key in metadata["global"]):
        raise InputError("it is a 1-bit capture, not a signal; get the signal back with `lsdq reconstruct`")
    extensions = metadata["global"].get("core:extensions")
    for extension in extensions if isinstance(extensions, list) else []:
        if isinstance(extension, dict) and extension.get("optional") is False:
            raise InputError(
                f"it needs the SigMF extension {brief(extension.get('name'))}, which is not known here; "
                'if the samples can be read without it, set its "optional" to true'
            )
    return metadata


def _count(fields: Metadata, key: str, least: int = 0) -> int:
    value = fields.get(key, least)
    if not isinstance(value, int | float) or not least <= value < 2**63 or value % 1:
        raise InputError(f"{key} must be a whole number from {least} up, not {brief(value)}")
    return int(value)


def _recording(metadata: Metadata, size: int, read: Callable[[], bytes]) -> Recording:
    fields = metadata["global"]
    datatype = DATATYPE.fullmatch(str(fields.get("core:datatype")))
    if not datatype or (datatype["bits"] != "8" and not datatype["order"]):
        raise InputError(f"core:datatype is {brief(fields.get('core:datatype'))}, not a SigMF type such as 'cf32_le'")
    rate = fields.get("core:sample_rate")
    if rate is not None and not (isinstance(rate, int | float) and 0 < rate < 1e300):
        raise InputError(f"core:sample_rate must be a number above 0, not {brief(rate)}")
    component = np.dtype(f"{'>' if datatype['order'] == 'be' else '<'}{datatype['kind']}{int(datatype['bits']) // 8}")
    channel_count = _count(fields, "core:num_channels", least=1)
    sample_bytes = component.itemsize * channel_count * (2 if datatype["field"] == "c" else 1)

    check_fits(size // component.itemsize * BYTES_PER_VALUE)
    data = read()
    payload = _without_headers(data, metadata, sample_bytes)
    count, spare = divmod(len(payload), sample_bytes)
    if spare or not count:
        raise InputError(f"the samples are cut off: the data ends within sample {count}")
    checksum = fields.get("core:sha512")
    if checksum and hashlib.sha512(data).hexdigest() != str(checksum).lower():
        raise InputError("the samples are cut off or damaged: they do not match core:sha512")

    values = _full_scale(np.frombuffer(payload, component))
    samples = (values.view(np.complex128) if datatype["field"] == "c" else values).reshape(-1, channel_count)
    notes = [] if component.kind == "f" else [f"Scaled the {datatype[0]} samples so that full scale is ±1."]
    if (segments := sum(_start(capture, metadata) < count for capture in metadata["captures"])) > 1:
        notes.append(f"Joined the recording's {segments} capture segments end to end.")
    entries = metadata["captures"] + metadata["annotations"]
    described = max((_start(entry, metadata) + _count(entry, "core:sample_count") for entry in entries), default=0)
    if described > count:  # SigMF has readers ignore segments past the end
        notes.append(f"The metadata describes {described} samples and there are {count}: is it cut off?")
    channels = [Column("", values) for values in samples.T]
    return Recording(channels, rate and float(rate), notes=notes, why_no_rate="the metadata has no core:sample_rate")


def _start(entry: Metadata, metadata: Metadata) -> int:
    """Where a segment starts in this dataset. Indices count from `core:offset`, unless they start below it."""
    offset, first = _count(metadata["global"], "core:offset"), (metadata["captures"] or [entry])[0]
    return _count(entry, "core:sample_start") - (offset if _count(first, "core:sample_start") >= offset else 0)


def _without_headers(data: bytes, metadata: Metadata, sample_bytes: int) -> bytes:
    """A dataset in another format may have bytes before each capture segment, and after the last."""
    pieces, position, skipped = [], 0, 0
    data = data[: max(len(data) - _count(metadata["global"], "core:trailing_bytes"), 0)]
    for capture in metadata["captures"]:
        if header_bytes := _count(capture, "core:header_bytes"):
            header_start = _start(capture, metadata) * sample_bytes + skipped
            pieces.append(data[position:header_start])
            position, skipped = header_start + header_bytes, skipped + header_bytes
    return b"".join([*pieces, data[position:]])


def _full_scale(components: NDArray[Any]) -> NDArray[np.float64]:
    values = components.astype(np.float64)
    if components.dtype.kind != "f":
        values /= 2.0 ** (8 * components.itemsize - 1)
    if components.dtype.kind == "u":
        values -= 1
    return values
