"""The list that each folder of exports keeps of itself."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rdlib.io.atomic import write_text

CONTENTS = "contents.json"


def write_contents(folder: Path, entries: Sequence[dict[str, Any]]) -> None:
    """Each entry has at least the file's `stem` and its `caption`."""
    write_text(folder / CONTENTS, json.dumps(entries, indent=1, ensure_ascii=False) + "\n")


def read_contents(folder: Path) -> list[dict[str, Any]]:
    return json.loads((folder / CONTENTS).read_text(encoding="utf-8"))
