"""The manual's tables agree with the code."""

import inspect
import re
from pathlib import Path

from lsdq.recovery import Cause, recover

PAGE = (Path(__file__).parents[3] / "docs/reference/recovery.md").read_text("utf-8")


def test_the_arguments_and_their_defaults():
    table = PAGE[PAGE.index("## Arguments") : PAGE.index("## The result")]
    listed = dict(re.findall(r"^\| `(\w+)` \| ?(\S*) \|", table, flags=re.MULTILINE))
    parameters = inspect.signature(recover).parameters.values()
    assert listed == {p.name: "" if p.default is p.empty else repr(p.default) for p in parameters}


def test_the_causes_and_their_remedies():
    for cause in Cause:
        assert f"| {cause} | {cause.remedy} |" in PAGE
