"""The table of number formats in the docs agrees with the code."""

import re
from pathlib import Path

from lsdq_model import formats

PAGE = Path(__file__).parents[3] / "docs/develop/architecture.md"


def test_the_table_lists_every_format_as_it_is():
    rows = re.findall(r"^\| `([A-Z_]+)` \| (\d+) \| (\d+) \| (±|0 to )(\S+) \|", PAGE.read_text("utf-8"), re.MULTILINE)
    listed = {name: formats.Fixed(int(width), int(fraction), sign == "±") for name, width, fraction, sign, _ in rows}
    assert listed == {name: value for name, value in vars(formats).items() if isinstance(value, formats.Fixed)}
    for name, *_, end in rows:
        assert float(end.replace(",", "")) * listed[name].one == listed[name].highest + 1
