"""Write a study's page, and its tables for a paper."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from rdlib.io.atomic import atomic_path, write_text
from rdlib.report.contents import SUMMARY, write_json
from rdlib.report.findings.checklist import checklist
from rdlib.report.findings.overview import overview
from rdlib.report.page.images import pictures
from rdlib.report.page.report import report_page
from rdlib.report.study import Study
from rdlib.report.tables.export import study_tables, write_tables


def write_report(study: Study, folder: Path) -> None:
    """`folder` already holds figures/."""
    with ThreadPoolExecutor(1) as pool:  # Pillow codes the images while Python finds the words
        figures = pool.submit(pictures, folder / "figures")
        checks = checklist(study)
        tables = study_tables(study, checks)
    page = report_page(study, checks, tables, figures.result())
    with atomic_path(folder / "tables") as exports:
        write_tables(study, list(tables.values()), exports)
        write_json(exports / SUMMARY, overview(study, checks))
    write_text(folder / "report.html", page)
