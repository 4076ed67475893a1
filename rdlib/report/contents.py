"""The small JSON files that describe a folder of exports."""

import json
from pathlib import Path
from typing import Any

from rdlib.io.atomic import write_text

CONTENTS = "contents.json"  # a list, with the `stem` and `caption` of each file
SUMMARY = "summary.json"  # in tables/, for the index


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=1, ensure_ascii=False) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))
