"""Write the study's page, and its tables for a paper."""

from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

from rdlib.io.atomic import atomic_path, write_text
from rdlib.io.parquet import read_stored
from rdlib.report.contents import write_contents


def run(
    folder: Path, *, study: Mapping[str, Any], config: Mapping[str, Any], specs: Mapping[str, Any]
) -> None:
    estimates = read_stored(folder / "estimates.parquet")
    with atomic_path(folder / "tables") as tables:
        write_text(tables / "estimates.csv", estimates.to_csv(index=False))
        write_contents(tables, [{"stem": "estimates", "caption": "Estimates"}])
    title = escape(study["title"] or folder.name)
    write_text(folder / "report.html", f"<h1>{title}</h1>{estimates.to_html(na_rep='')}")
