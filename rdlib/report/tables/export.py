"""Write the folder of tables."""

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rdlib.io.atomic import write_text
from rdlib.report.contents import CONTENTS, write_json
from rdlib.report.findings.checklist import Check
from rdlib.report.records import Record, Records
from rdlib.report.study import Study
from rdlib.report.tables.diagnostics import diagnostic_tables
from rdlib.report.tables.effects import effect_tables
from rdlib.report.tables.latex import latex_table
from rdlib.report.tables.macros import macro_file
from rdlib.report.tables.model import Line, Table

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[+-]?\d+)?")


def study_tables(study: Study, checks: Sequence[Check]) -> dict[str, Table]:
    """By stem, the tables that apply to the study."""
    rows = Records(Record(check=c.title, status=c.status.value, finding=c.text) for c in checks)
    lines = [Line([row.check, row.status, row.finding]) for row in rows]
    checklist = Table(
        "checklist", "Checklist", ("Check", "Status", "Finding"), lines, rows, labels=3
    )
    tables = (*effect_tables(study.results), *diagnostic_tables(study.results), checklist)
    return {table.stem: table for table in tables if table.lines}


def write_tables(study: Study, tables: Sequence[Table], folder: Path) -> None:
    for table in tables:
        write_text(folder / f"{table.stem}.csv", csv_text(table.data))
        write_text(folder / f"{table.stem}.tex", latex_table(table))
    write_text(folder / "macros.tex", macro_file(study))
    write_json(
        folder / CONTENTS, [{"stem": table.stem, "caption": table.caption} for table in tables]
    )


def csv_text(rows: Records) -> str:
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
