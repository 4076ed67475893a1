"""Put a study's page together from its sections."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rdlib.report.findings.checklist import Check
from rdlib.report.findings.evidence import CAUTION_BELOW, PROBLEM_BELOW
from rdlib.report.findings.methods import methods_paragraphs, references
from rdlib.report.findings.overview import overview, top_warnings
from rdlib.report.formats import listed
from rdlib.report.page.blocks import Block, Page, Picture
from rdlib.report.sections import SECTIONS
from rdlib.report.study import Study
from rdlib.report.tables.model import Table
from rdlib.report.templating import render


class _FilledSection(NamedTuple):
    id: str
    title: str
    reading: str
    blocks: list[Block]


def report_page(
    study: Study, checks: Sequence[Check], tables: Mapping[str, Table], figures: list[Picture]
) -> str:
    methods = methods_paragraphs(study)
    page = Page(study, figures, tables, methods, references(study, methods))
    opening = page.figures("rd", "estimates", outcome=study.main.outcome)
    body = {}
    for section in SECTIONS:
        if blocks := list(section.blocks(page)):
            title = section.title if isinstance(section.title, str) else section.title(study)
            reading = section.reading
            if study.design.difference and section.reading_of_difference:
                reading += f" {section.reading_of_difference}{_single_jumps(study)}"
            body[section.id] = _FilledSection(section.id, title, reading, blocks)
    return render(
        "report.html",
        study=study,
        page=page,
        overview=overview(study, checks),
        opening=opening,
        warnings=top_warnings(study),
        checklist=[
            (check, body.get(check.section) or body[check.line.fallback], _evidence(check, page))
            for check in checks
        ],
        thresholds=(CAUTION_BELOW, PROBLEM_BELOW),
        sections=body.values(),
    )


def _evidence(check: Check, page: Page) -> str | None:
    """The stem of the figure that shows what a checklist line says."""
    shown = [one for one in page.pictures if one.kind == check.line.figure]
    return next((one.stem for one in shown if check.outcome in (None, one.outcome)), None)


def _single_jumps(study: Study) -> str:
    """The exceptions to what is said of a difference."""
    results = study.results
    specs = [spec for spec in study.specs if results.design(spec).difference is None]
    if not specs:
        return ""
    return f" Only a single jump is estimated under {listed(map(study.the_spec, specs))}."
