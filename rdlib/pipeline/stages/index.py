"""Write the page that lists the studies."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rdlib.io.atomic import write_text
from rdlib.report.contents import SUMMARY, read_json
from rdlib.report.templating import render


def run(folder: Path, *, studies: Sequence[Mapping[str, Any]]) -> None:
    described = [
        {**study, "overview": read_json(folder / study["name"] / "tables" / SUMMARY)}
        for study in studies
    ]
    write_text(folder / "index.html", render("index.html", studies=described))
