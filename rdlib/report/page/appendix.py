"""The sections that say how the results were made: methods, rows, config and versions."""

import platform
from importlib.metadata import version
from pathlib import PurePosixPath, PureWindowsPath

import yaml

from rdlib import __version__
from rdlib.report.findings.methods import methods_paragraphs
from rdlib.report.findings.references import cited_in
from rdlib.report.findings.warnings import LEE_CARD_CAUTION
from rdlib.report.formats import listed
from rdlib.report.page.blocks import Block, Section, Stock, paragraphs
from rdlib.report.study import Study

_LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "matplotlib")


def methods(stock: Stock) -> Section:
    texts = methods_paragraphs(stock.study)
    cited = " ".join([*texts, LEE_CARD_CAUTION * stock.study.results.facts["discrete"]])
    blocks = [Block("prose", texts), Block("references", cited_in(cited))]
    return Section(
        "methods", "Methods", "Written from what was run, to paste into a paper.", blocks
    )


def rows(stock: Stock) -> Section:
    facts = stock.study.results.facts
    left, right = facts["rows"]["left"], facts["rows"]["right"]
    text = f"Of the rows kept, {left:,} lie left of the cutoff and {right:,} right."
    if facts["how"]:
        text += f" The file was read as: {'; '.join(facts['how'])}."
    reading = "A row that lacks one outcome or covariate still counts for the others."
    return Section("rows", "Rows", reading, [*stock.table("rows"), *paragraphs(text)])


def config(stock: Stock) -> Section:
    study = stock.study
    versions = [f"rd-pipeline {__version__}", f"Python {platform.python_version()}"]
    versions += [f"{name} {version(name)}" for name in _LIBRARIES]
    blocks = [
        Block("code", _config_text(study)),
        *paragraphs(
            f"Computed with {listed(versions)}.",
            "The folder figures/ holds every figure as PDF and PNG, and tables/ every table as CSV "
            "and LaTeX, under the names in the captions. For a paper, main.tex lays out the "
            "estimates and macros.tex defines the main numbers.",
        ),
    ]
    reading = "The same config, data and versions give this page again, byte for byte."
    return Section("config", "Config and versions", reading, blocks)


def _config_text(study: Study) -> str:
    """As given, but for folders that are particular to one machine."""
    source = dict(study.given["data"])
    path = PureWindowsPath(source["path"])
    if path.is_absolute() or PurePosixPath(source["path"]).is_absolute():
        source["path"] = path.name
    shown = {**study.given, "data": source if len(source) > 1 else source["path"]}
    return yaml.safe_dump(
        {study.name: shown}, sort_keys=False, allow_unicode=True, default_flow_style=None, width=90
    )
