"""Write the page that lists the studies."""

from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from rdlib.io.atomic import write_text


def run(folder: Path, *, studies: Sequence[Mapping[str, Any]]) -> None:
    names = [escape(study["name"]) for study in studies]
    links = (f'<p><a href="{name}/report.html">{name}</a></p>' for name in names)
    write_text(folder / "index.html", "".join(links))
