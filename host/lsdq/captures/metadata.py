"""The `lsdq:` SigMF extension: what a capture records beside its bits."""

import dataclasses
import json
import math
import reprlib
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from lsdq.captures.framing import Framing
from lsdq.captures.layout import Layout
from lsdq.captures.nominal import Nominal
from lsdq.errors import InputError
from lsdq.signals.writing import SIGMF_HIGHEST_RATE, SIGMF_VERSION
from lsdq_model.settings import Settings

FORMAT_VERSION = 3
_FORMAT_1_ORDERS = (1, 2)
_FORMAT_2_FAULTS = {
    *("delay", "settling", "gain_up", "gain_down", "level_error", "input_noise", "loop_noise", "leak", "seed"),
    *("overshoot", "overshoot_decay", "height_error"),
}
# Settings that are left out while they are zero, so that an older format can hold the rest.
_FORMAT_3_SETTINGS = {"carrier"}

_DESCRIPTION = "Bits of a 1-bit modulo sigma-delta converter. `lsdq reconstruct` recovers the signal."
_IF_PACKED = " Each byte packs eight bits, so the samples that other SigMF readers return are meaningless."

_Record = TypeVar("_Record")


def nominal_of(settings: Settings, framing: Framing) -> Nominal:
    """All that recovery may be told of our own converter, which leaves out its faults."""
    names = ("order", "weight", "threshold", "hysteresis", "fold", "chirp", "first_index")
    stated = {name: getattr(settings, name) for name in names}
    carrier = settings.carrier * framing.converter_rate / math.tau
    return Nominal(**stated, carrier=carrier or None, bandwidth=framing.occupied_bandwidth * framing.converter_rate)


@dataclass(frozen=True, kw_only=True)
class Converted:
    """The bits of a signal that lsdq sent through its converter."""

    settings: Settings
    framing: Framing
    start_folds: tuple[int, int] = (0, 0)
    overloads: int | None = None

    @property
    def bit_rate(self) -> float:
        return self.framing.converter_rate

    @property
    def samples(self) -> int:
        return self.framing.samples

    def to_fields(self) -> dict[str, object]:
        fields = _flatten(self.settings) | _flatten(self.framing)
        return fields | {"lsdq:start_folds": list(self.start_folds), "lsdq:overloads": self.overloads}

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> Self:
        return cls(
            settings=_gather(Settings, fields),
            framing=_gather(Framing, fields),
            start_folds=_pair(_field(fields, "lsdq:start_folds", list), "lsdq:start_folds"),
            overloads=_optional(fields, "lsdq:overloads", int),
        )


@dataclass(frozen=True, kw_only=True)
class Recorded:
    """The bits of another converter. `samples` is known once they have ended. `gaps` are ranges that were lost."""

    bit_rate: float
    nominal: Nominal
    samples: int | None = None
    gaps: tuple[tuple[int, int], ...] = ()

    def __post_init__(self) -> None:
        if not 0 < self.bit_rate < math.inf:
            raise InputError(f"the bit rate must be a number of Hz above 0, not {self.bit_rate}")
        edges = [0, *(edge for gap in self.gaps for edge in gap)]
        if edges != sorted(edges):
            raise InputError("the gaps must be in order, and must not overlap")

    def to_fields(self) -> dict[str, object]:
        return {
            "lsdq:bit_rate": float(self.bit_rate),
            "lsdq:nominal": _without_unused(self.nominal.stated()),
            "lsdq:samples": self.samples,
            "lsdq:gaps": self.gaps,
        }

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> Self:
        return _build(
            cls,
            bit_rate=_field(fields, "lsdq:bit_rate", float),
            nominal=_nested(Nominal, fields, "lsdq:nominal"),
            samples=_optional(fields, "lsdq:samples", int),
            gaps=tuple(_pair(gap, "each of lsdq:gaps") for gap in _field(fields, "lsdq:gaps", list)),
        )


@dataclass(frozen=True)
class Metadata:
    """A capture's `.sigmf-meta`. It names no device and no time, so equal bits make equal captures."""

    source: Converted | Recorded
    layout: Layout
    complete: bool = False
    sha512: str | None = None

    def to_json(self) -> str:
        """In the oldest format that can hold it, so that as many releases as possible open it."""
        source, layout = self.source, self.layout
        described = source.to_fields()
        version = _oldest_format(described, layout)
        rate = source.bit_rate / layout.samples_per_word
        fields = {
            "core:datatype": layout.datatype,
            "core:version": SIGMF_VERSION,
            "core:sample_rate": rate if rate <= SIGMF_HIGHEST_RATE else None,
            "core:recorder": "lsdq",
            "core:description": _DESCRIPTION + _IF_PACKED * layout.packed,
            "core:extensions": [{"name": "lsdq", "version": f"{version}.0.0", "optional": not layout.packed}],
            "core:sha512": self.sha512,
            "lsdq:format_version": version,
            "lsdq:complete": self.complete,
            **(_flatten(layout) if version > 1 else {}),
            **described,
        }
        document = {
            "global": {key: value for key, value in fields.items() if value is not None},
            "captures": [{"core:sample_start": 0}],
            "annotations": [],
        }
        return json.dumps(document, indent=2) + "\n"

    @classmethod
    def from_json(cls, content: bytes) -> Self:
        """Raises ValueError, with the cause, for anything but a sound capture of a format that this release knows."""
        fields = _global_fields(content)
        if "lsdq:format_version" not in fields:
            raise ValueError("this is a SigMF recording but no lsdq capture; to convert it, use `lsdq run`")
        version = _field(fields, "lsdq:format_version", int)
        if version > FORMAT_VERSION:
            raise ValueError(
                f"its format version is {version}, newer than the {FORMAT_VERSION} that this lsdq reads; upgrade lsdq"
            )
        if version < 1:
            raise ValueError(f"damaged: there is no format version {version}")
        layout = _gather(Layout, fields) if version > 1 else Layout()
        if (datatype := fields.get("core:datatype")) != layout.datatype:
            raise ValueError(f"damaged: core:datatype is {reprlib.repr(datatype)}, not {layout.datatype!r}")
        checksum = _optional(fields, "core:sha512", str)
        return cls(
            Recorded.from_fields(fields) if "lsdq:bit_rate" in fields else Converted.from_fields(fields),
            layout,
            complete=_field(fields, "lsdq:complete", bool),
            sha512=checksum and checksum.lower(),
        )


def _oldest_format(described: dict[str, Any], layout: Layout) -> int:
    """A release ignores fields that it does not know, so a capture that needs one must state a newer version."""
    names = {key.removeprefix("lsdq:") for key in (*described, *described.get("lsdq:nominal", ()))}
    if names & _FORMAT_3_SETTINGS or described.get("lsdq:faults", {}).keys() - _FORMAT_2_FAULTS:
        return 3
    is_plain = layout == Layout() and described.get("lsdq:order") in _FORMAT_1_ORDERS and "faults" not in names
    return 1 if is_plain else 2


def _without_unused(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value or name not in _FORMAT_3_SETTINGS}


def _typed_fields(record: Any) -> dict[str, Any]:
    return {field.name: field.type for field in dataclasses.fields(record)}


def _flatten(record: Any) -> dict[str, object]:
    """A record within the record becomes an object of what differs from its defaults, and is left out if none does."""
    fields: dict[str, object] = {}
    for name, kind in _typed_fields(record).items():
        value = getattr(record, name)
        if not dataclasses.is_dataclass(value):
            fields[name] = kind(value)
        elif changed := {key: item for key, item in vars(value).items() if item != getattr(kind(), key)}:
            fields[name] = changed
    return {f"lsdq:{name}": value for name, value in _without_unused(fields).items()}


def _gather(record: type[_Record], fields: dict[str, Any]) -> _Record:
    def value(key: str, kind: Any) -> Any:
        return _nested(kind, fields, key) if hasattr(kind, "__dataclass_fields__") else _field(fields, key, kind)

    kinds = _typed_fields(record)
    names = [name for name in kinds if f"lsdq:{name}" in fields or name not in _FORMAT_3_SETTINGS]
    return _build(record, **{name: value(f"lsdq:{name}", kinds[name]) for name in names})


def _nested(record: type[_Record], fields: dict[str, Any], key: str) -> _Record:
    values = _optional(fields, key, dict) or {}
    for name, value in values.items():
        if name not in _typed_fields(record) or isinstance(value, list | dict):
            raise ValueError(f"damaged: {key} can't have {reprlib.repr(name)} as {reprlib.repr(value)}")
    return _build(record, **values)


def _build(record: type[_Record], **values: Any) -> _Record:
    try:
        return record(**values)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"damaged: {error}") from error


def _global_fields(content: bytes) -> dict[str, Any]:
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        raise ValueError(f"damaged: not JSON at line {error.lineno}, column {error.colno}") from error
    except UnicodeDecodeError as error:
        raise ValueError(f"damaged: not text at byte {error.start}") from error
    except ValueError as error:
        raise ValueError("damaged: a number in it has too many digits") from error
    except RecursionError as error:
        raise ValueError("damaged: its JSON is nested too deeply") from error
    fields = document.get("global") if isinstance(document, dict) else None
    if not isinstance(fields, dict):
        raise ValueError("damaged: it has no `global` object")
    return fields


def _field(fields: dict[str, Any], key: str, kind: type) -> Any:
    if key not in fields:
        raise ValueError(f"damaged: {key} is missing")
    value = fields[key]
    # JSON has one kind of number, so other tools may write 1.0 as 1.
    if kind is float and type(value) is int:
        value = float(str(value))  # too large a number becomes infinite, where float(value) would raise
    if type(value) is not kind or (type(value) is float and not math.isfinite(value)):
        raise ValueError(f"damaged: {key} must be of type {kind.__name__}, not {reprlib.repr(value)}")
    return value


def _optional(fields: dict[str, Any], key: str, kind: type) -> Any:
    return _field(fields, key, kind) if key in fields else None


def _pair(value: object, name: str) -> tuple[int, int]:
    if not isinstance(value, list) or [type(number) for number in value] != [int, int]:
        raise ValueError(f"damaged: {name} must be two whole numbers, not {reprlib.repr(value)}")
    return value[0], value[1]
