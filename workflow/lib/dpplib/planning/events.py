"""What the workflow tells the program that started it: lines of JSON on its standard output."""

import json
import os
from typing import Any, Literal

LISTENING = "DPPLIB_LISTENING"  # set in Snakemake's environment by whoever reads the events

Kind = Literal["message", "started", "progress", "failed", "expected", "read"]
_MARK = "dpplib event: "


def is_listened_to() -> bool:
    return LISTENING in os.environ


def send(kind: Kind, **details: Any) -> None:
    if is_listened_to():
        print(_MARK + json.dumps({"kind": kind, **details}), flush=True)


def parse(line: str) -> dict[str, Any] | None:
    return json.loads(line.removeprefix(_MARK)) if line.startswith(_MARK) else None
