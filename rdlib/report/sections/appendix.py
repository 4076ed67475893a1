"""The sections that say how the results were made: methods, rows, config and versions."""

import platform
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import PurePosixPath, PureWindowsPath

import yaml

from rdlib import __version__
from rdlib.report.formats import listed, sentence
from rdlib.report.page.blocks import Block, Page, paragraphs
from rdlib.report.results import Results
from rdlib.report.rows import CountRow
from rdlib.report.section import Section
from rdlib.report.study import Study
from rdlib.report.tables.model import Line, Table

_LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "matplotlib")

METHODS_TEXT = Section(
    id="methods",
    title="Methods",
    reading="Written from what was run, to paste into a paper beside tables/main.html.",
    blocks=lambda page: [Block("prose", page.methods), Block("references", page.references)],
)


def _rows_blocks(page: Page) -> list[Block]:
    facts = page.study.results.facts
    left, right = facts["rows"]["left"], facts["rows"]["right"]
    listed_cutoffs = isinstance(page.study.settings["cutoff"], list)
    which = "near enough to a cutoff to be pooled" if listed_cutoffs else "kept"
    text = f"Of the observations {which}, {left:,} lie left of the cutoff and {right:,} right."
    if facts["how"]:
        text += f" The data were read as: {'; '.join(facts['how'])}."
    return [*page.table("rows"), *paragraphs(text)]


def _rows_tables(results: Results) -> Iterator[Table]:
    def words(row: CountRow) -> str:
        if row.step == "missing":
            return f"Kept, but lacking {results.term(row.reason)}"
        return ": ".join(filter(None, (sentence(row.step), row.reason)))

    rows = results[CountRow]
    lines = [Line([words(row), f"{row.n:,}"], leads=row.step == "kept") for row in rows]
    yield Table("rows", "The account of rows", ("Step", "Rows"), lines, rows)


ROWS = Section(
    id="rows",
    title="Rows",
    reading="A row that lacks one outcome or covariate still counts for the others.",
    blocks=_rows_blocks,
    tables=_rows_tables,
)


def _config_blocks(page: Page) -> list[Block]:
    versions = [f"rd-pipeline {__version__}", f"Python {platform.python_version()}"]
    versions += [f"{name} {version(name)}" for name in _LIBRARIES]
    return [
        Block("code", _config_text(page.study)),
        *paragraphs(
            f"Computed with {listed(versions)}.",
            "The folder figures/ holds every figure as PDF and PNG, and tables/ every table as CSV "
            "and LaTeX, under the names in the captions. For a paper, main.tex lays out the "
            "estimates and macros.tex defines the main numbers.",
        ),
    ]


def _config_text(study: Study) -> str:
    """As given, but without folders that are particular to one machine."""
    shown = dict(study.given)
    if "data" in shown:  # a study of a data frame has no file
        source = dict(shown["data"])
        source["path"] = _portable(source["path"])
        shown["data"] = source if len(source) > 1 else source["path"]
    if isinstance(shown.get("boundary"), str):
        shown["boundary"] = _portable(shown["boundary"])
    return yaml.safe_dump(
        {study.name: shown}, sort_keys=False, allow_unicode=True, default_flow_style=None, width=90
    )


def _portable(file: str) -> str:
    path = PureWindowsPath(file)
    return path.name if path.is_absolute() or PurePosixPath(file).is_absolute() else file


CONFIG = Section(
    id="config",
    title="Config and versions",
    reading="The same config, data and versions give this page again, byte for byte.",
    blocks=_config_blocks,
)
