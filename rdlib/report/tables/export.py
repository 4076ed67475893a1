"""Write the folder of tables."""

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rdlib.io.atomic import write_text
from rdlib.report.contents import CONTENTS, rank_in, write_json
from rdlib.report.findings.checklist import Check
from rdlib.report.findings.methods import methods_paragraphs
from rdlib.report.records import Row, Rows
from rdlib.report.sections import SECTIONS, TABLES_LISTED_FIRST
from rdlib.report.study import Study
from rdlib.report.tables.citations import bibliography_file, methods_file
from rdlib.report.tables.latex import latex_float, latex_tabular
from rdlib.report.tables.macros import macro_file
from rdlib.report.tables.main_table import main_table
from rdlib.report.tables.model import Line, Table
from rdlib.report.tables.word import word_page

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[+-]?\d+)?")


def study_tables(study: Study, checks: Sequence[Check]) -> dict[str, Table]:
    """By stem, the tables that apply to the study."""
    tables = [table for section in SECTIONS for table in section.tables(study.results)]
    tables.append(main_table(study))
    tables.sort(key=lambda table: rank_in(TABLES_LISTED_FIRST, table.stem))
    return {table.stem: table for table in (*tables, _checklist_table(checks)) if table.lines}


def _checklist_table(checks: Sequence[Check]) -> Table:
    rows = Rows(Row(**check.record()) for check in checks)
    lines = [Line(list(check.record().values())) for check in checks]
    return Table("checklist", "Checklist", ("Check", "Status", "Finding"), lines, rows, labels=3)


def write_tables(study: Study, tables: Sequence[Table], folder: Path) -> None:
    for table in tables:
        write_text(folder / f"{table.stem}.csv", csv_text(table.data))
        write_text(folder / f"{table.stem}.tex", latex_tabular(table))
        write_text(folder / f"{table.stem}-table.tex", latex_float(table))
        write_text(folder / f"{table.stem}.html", word_page(table))
    write_text(folder / "methods.tex", methods_file(methods_paragraphs(study)))
    write_text(folder / "references.bib", bibliography_file())
    write_text(folder / "macros.tex", macro_file(study))
    write_json(
        folder / CONTENTS, [{"stem": table.stem, "caption": table.caption} for table in tables]
    )


def csv_text(rows: Rows[Row]) -> str:
    """Unrounded, without the columns that hold nothing."""
    records = [vars(row) for row in rows]
    columns = [name for name in records[0] if any(row[name] is not None for row in records)]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([_inert(row[name]) for name in columns] for row in records)
    return text.getvalue()


def _inert(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    is_formula = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if is_formula else value
