"""Write the study's page, and its tables for a paper."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rdlib.io.atomic import atomic_path, write_text
from rdlib.report.contents import SUMMARY, write_json
from rdlib.report.findings.checklist import checklist
from rdlib.report.page.report import overview, report_page
from rdlib.report.study import Study
from rdlib.report.tables.export import study_tables, write_tables


def run(
    folder: Path, *, study: Mapping[str, Any], config: Mapping[str, Any], specs: Mapping[str, Any]
) -> None:
    subject = Study.in_folder(folder, study, config, specs)
    checks = checklist(subject)
    tables = study_tables(subject, checks)
    page = report_page(subject, checks, tables)
    with atomic_path(folder / "tables") as exports:
        write_tables(subject, list(tables.values()), exports)
        write_json(exports / SUMMARY, overview(subject, checks))
    write_text(folder / "report.html", page)
