"""The `lsdq:` SigMF extension: what a capture records beside its bits."""

import dataclasses
import json
import math
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from lsdq.errors import InputError
from lsdq.signals.writing import SIGMF_HIGHEST_RATE, SIGMF_VERSION
from lsdq_model.settings import Settings

FORMAT_VERSION = 1
DATATYPE = "ci8"
BYTES_PER_SAMPLE = 2

_Record = TypeVar("_Record", "Settings", "Framing")


@dataclass(frozen=True, kw_only=True)
class Framing:
    """Where the input lies in the converter's stream, which starts and ends at zero.

    Input sample k, times `scale`, is converter sample ``origin + k * osr``. `samples` is the length of the whole
    stream. `bandwidth` is the band to return and `occupied_bandwidth` the one to allow for in unfolding, both in cycles
    per converter sample.
    """

    input_rate: float
    input_length: int
    input_is_real: bool
    input_start_time: float
    scale: float
    osr: int
    origin: int
    bandwidth: float
    occupied_bandwidth: float
    samples: int

    def __post_init__(self) -> None:
        for name in ("input_rate", "input_length", "scale", "osr", "bandwidth", "occupied_bandwidth"):
            if not getattr(self, name) > 0:
                raise InputError(f"{name} must be positive, not {getattr(self, name)}")
        if not 0 <= self.origin < self.samples - (self.input_length - 1) * self.osr:
            raise InputError(
                f"{self.input_length} input samples at osr {self.osr}, from origin {self.origin}, "
                f"do not lie within {self.samples} samples"
            )

    @property
    def converter_rate(self) -> float:
        return self.input_rate * self.osr


@dataclass(frozen=True, kw_only=True)
class Metadata:
    """A capture's `.sigmf-meta`. It names no device and no time, so equal bits make equal captures."""

    settings: Settings
    framing: Framing
    start_folds: tuple[int, int] = (0, 0)
    complete: bool = False
    overloads: int | None = None
    sha512: str | None = None

    def to_json(self) -> str:
        rate = self.framing.converter_rate
        fields = {
            "core:datatype": DATATYPE,
            "core:version": SIGMF_VERSION,
            "core:sample_rate": rate if rate <= SIGMF_HIGHEST_RATE else None,
            "core:recorder": "lsdq",
            "core:description": "Bits of a 1-bit modulo sigma-delta converter. `lsdq reconstruct` recovers the signal.",
            "core:extensions": [{"name": "lsdq", "version": f"{FORMAT_VERSION}.0.0", "optional": True}],
            "core:sha512": self.sha512,
            "lsdq:format_version": FORMAT_VERSION,
            "lsdq:complete": self.complete,
            **_flatten(self.settings),
            **_flatten(self.framing),
            "lsdq:start_folds": list(self.start_folds),
            "lsdq:overloads": self.overloads,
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
        if fields.get("core:datatype") != DATATYPE:
            raise ValueError(f"damaged: core:datatype is {fields.get('core:datatype')!r}, not {DATATYPE!r}")
        start_folds = _field(fields, "lsdq:start_folds", list)
        if [type(count) for count in start_folds] != [int, int]:
            raise ValueError(f"damaged: lsdq:start_folds must be two whole numbers, not {start_folds}")
        return cls(
            settings=_gather(Settings, fields),
            framing=_gather(Framing, fields),
            start_folds=(start_folds[0], start_folds[1]),
            complete=_field(fields, "lsdq:complete", bool),
            overloads=_field(fields, "lsdq:overloads", int) if "lsdq:overloads" in fields else None,
            sha512=_field(fields, "core:sha512", str).lower() if "core:sha512" in fields else None,
        )


def _typed_fields(record: Any) -> dict[str, Any]:
    return {field.name: field.type for field in dataclasses.fields(record)}


def _flatten(record: Settings | Framing) -> dict[str, object]:
    return {f"lsdq:{name}": kind(getattr(record, name)) for name, kind in _typed_fields(record).items()}


def _gather(record: type[_Record], fields: dict[str, Any]) -> _Record:
    values = {name: _field(fields, f"lsdq:{name}", kind) for name, kind in _typed_fields(record).items()}
    try:
        return record(**values)
    except ValueError as error:
        raise ValueError(f"damaged: {error}") from error


def _global_fields(content: bytes) -> dict[str, Any]:
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        raise ValueError(f"damaged: not JSON at line {error.lineno}, column {error.colno}") from error
    except UnicodeDecodeError as error:
        raise ValueError(f"damaged: not text at byte {error.start}") from error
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
        value = float(value)
    if type(value) is not kind or (type(value) is float and not math.isfinite(value)):
        raise ValueError(f"damaged: {key} must be of type {kind.__name__}, not {value!r}")
    return value
