"""The first bytes by which files are known, and what to do with the kinds that are not read."""

import re

from lsdq.errors import InputError

NPY, HDF5, ZIP = b"\x93NUMPY", b"\x89HDF\r\n\x1a\n", b"PK\x03\x04"

_NOT_READ = {
    rb"\0{7}\x01\x49|\xfe\0\0\0.{13}\x1f\x8b": "an FST dump; convert it to VCD with GTKWave's fst2vcd",
    rb"GHDLwave\n": "a GHW dump; have GHDL write VCD instead, with --vcd=FILE",
    rb"\x01\x38\0[\x01-\x04]|\x13\x80\0\x01": "an LXT dump; convert it to VCD with GTKWave's lxt2vcd",
    rb"<SALEAE>.{4}\x01": "Saleae's binary export of an analogue channel; export that as CSV",
    rb"wvpk": "a WavPack file; unpack it with wvunpack",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "a zstd, 7z or RAR archive; unpack it first",
    rb"%PDF-|\x89PNG|\xff\xd8\xff[\xe0\xe1]|\x7fELF": "a document, a picture or a program, and holds no samples",
}


class UnknownTypeError(InputError):
    """The file is not text and has no signature, so it may be bare samples or bare bits."""


def check_readable(head: bytes) -> None:
    """Refuse a file whose signature shows a kind that is not read."""
    for signature, kind in _NOT_READ.items():
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"it is {kind}")
