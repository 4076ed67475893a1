"""Random tables, written in random dialects, come back as they were."""

import csv
import gzip
import io
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from rdlib.errors import RDError
from rdlib.io.reading import read_table


@dataclass
class Dialect:
    separator: str
    decimal: str
    thousands: str
    minus: str
    missing: str
    date_format: str
    quoting: int
    line_end: str
    encoding: str
    title: bool
    empty_rows: bool
    compressed: bool


DIALECTS = st.builds(
    Dialect,
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    thousands=st.sampled_from(["", "other mark", "\xa0", "'"]),
    minus=st.sampled_from("-−"),
    missing=st.sampled_from(["", "NA", "N/A", "NULL", ".", ".a", "#N/A"]),
    date_format=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
ROWS = st.fixed_dictionaries(
    {
        "id": st.integers(0, 10**20).map("{:05d}".format),
        "score": st.none() | st.floats(-1e9, 1e9),
        "price": st.none() | st.integers(-(10**6), 10**6).map(lambda n: n / 1000),
        "count": st.none() | st.integers(-(10**6), 10**6),
        "day": st.none() | st.dates(date(1900, 1, 1), date(2100, 1, 1)),
        "town": st.none() | st.text("ab é,;|\t\"'東\n", max_size=6).map("T{}n".format),
    }
)


def spell(value, dialect):
    if value is None:
        return dialect.missing
    if isinstance(value, date):
        return value.strftime(dialect.date_format)
    if isinstance(value, str):
        return value
    thousands = dialect.thousands.replace("other mark", ".,".replace(dialect.decimal, ""))
    marks = {",": thousands, ".": dialect.decimal, "-": dialect.minus}
    return f"{Decimal(repr(value)):,}".translate(str.maketrans(marks))


def write(path, rows, dialect):
    text = io.StringIO()

    def put(cells):
        line = io.StringIO()
        csv.writer(line, delimiter=dialect.separator, quoting=dialect.quoting).writerow(cells)
        text.write(line.getvalue().removesuffix("\r\n") + dialect.line_end)

    if dialect.title:
        text.write("Survey of towns, wave 2" + 2 * dialect.line_end)
    put(names := list(rows[0]))
    for row in rows:
        put([spell(row[name], dialect) for name in names])
        if dialect.empty_rows:
            put([""] * len(row))
    content = text.getvalue().encode(dialect.encoding)
    path.write_bytes(gzip.compress(content) if dialect.compressed else content)


@settings(max_examples=50)
@given(rows=st.lists(ROWS, min_size=1, max_size=6), dialect=DIALECTS)
def test_round_trip(tmp_path, rows, dialect):
    write(path := tmp_path / "data.csv", rows, dialect)
    wanted = {"columns": list(rows[0]), "text_columns": ["id"]}
    try:
        frame = read_table(path, **wanted)
    except RDError as error:
        # The reader may ask, but only about an ambiguity, and the answer must settle it.
        assert all("ambiguous" in line for line in str(error).splitlines())
        frame = read_table(path, **wanted, decimal=dialect.decimal, date_format=dialect.date_format)
    for name in rows[0]:
        values = frame[name].tolist()
        read = [None if pd.isna(v) else v.date() if name == "day" else v for v in values]
        assert read == [row[name] for row in rows]
