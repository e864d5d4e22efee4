"""The reference problems in tests/data, by id."""

import json
from pathlib import Path


def _cases(name):
    text = (Path(__file__).parent / "data" / f"{name}.json").read_text(encoding="utf-8")
    return {case["id"]: case for case in json.loads(text)}


PAPER, MARKET = _cases("paper"), _cases("market")
