"""Delimited text: encodings, dialects, layout, numbers and dates."""

import numpy as np
import pandas as pd
import pytest

from rdlib.errors import RDError
from rdlib.io.options import ReadOptions
from rdlib.io.reading import column_names, load_table, read_table

PLAIN = "x,y,town\n-1.5,1200,São Paulo\n2.25,3,Zürich\n0.5,4,Bern\n"
EXPECTED = {"x": [-1.5, 2.25, 0.5], "y": [1200, 3, 4], "town": ["São Paulo", "Zürich", "Bern"]}
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data.CSV"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        frame = read_table(path, **options).astype(object)
        return frame.where(frame.notna(), None).to_dict("list")

    return read


def column(*values, separator="\t"):
    return "".join(f"{x}{separator}{n or 'n'}\n" for n, x in enumerate(["x", *values]))


FORMS = {
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{repr(end): PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", " \n")},
    **{repr(mark): PLAIN.replace(",", mark) for mark in (";", "\t", "|", ", ", " ; ")},
    "no last line end": PLAIN.strip(),
    "DOS end of file": PLAIN + "\x1a",
    "decimal comma": EUROPEAN,
    "thousands": EUROPEAN.replace("1200", "1.200"),
    "sep line": "sep=:\n" + PLAIN.replace(",", ":"),
    "title": "Towns, 2020\n\n" + EUROPEAN,
    "padded title": "Towns,,\n,,\n" + PLAIN,
    "details": "Exported:,2024-01-31\nBy:,Ann\n\n" + PLAIN,
    "comments": "# made by a, b, c\n# more\n" + PLAIN,
    "group names": ",Outcomes,Place\n" + PLAIN,
    "empty rows": PLAIN.replace("\n2", "\n\n,,\n  \n2") + ",,\n\n",
    "bare separators": PLAIN.replace("\n2", "\n,,\n2"),
    "empty column": "".join(f",{line}\n" for line in PLAIN.splitlines()),
    "notes": PLAIN + "\nSource: the census, 2020\nAll figures rounded\n",
    "separator after the header": PLAIN.replace("town", "town,"),
    "separator after the rows": PLAIN.replace("\n", ",\n").replace("town,", "town"),
    "space before quotes": PLAIN.replace(",Bern", ', "Bern"'),
    "aligned": '   x     y town\n-1.5  1200 "São Paulo"\n2.25     3 Zürich\n 0.5     4 Bern\n',
    "numpy": '# x y town\n-1.5 1200 "São Paulo"\n2.25 3 Zürich\n0.5 4 Bern\n',
    "R row names": '"x","y","town"\n"1",-1.5,1200,"São Paulo"\n"2",2.25,3,"Zürich"\n"3",.5,4,Bern',
    "header spelling": PLAIN.replace("x,y,town", " X ,Y,Town\xa0"),
    "separate accents": PLAIN.replace("ü", "u\u0308"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(read, form):
    assert read(FORMS[form], columns=["x", "y", "town"]) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "towns"),
    [
        ("cp1252", ["São Paulo", "Zürich", "Besançon"]),
        ("cp1251", ["Москва", "Новосибирск", "Нижний Новгород", "Екатеринбург"]),
        ("cp932", ["東京都の人口", "大阪府について", "北海道さっぽろ"]),
    ],
)
def test_code_page_is_guessed_aloud(read, encoding, towns):
    content = column(*towns).encode(encoding)
    with pytest.warns(UserWarning, match="encoding is a guess"):
        assert read(content)["x"] == towns
    assert read(content, encoding=encoding)["x"] == towns


@pytest.mark.parametrize(
    ("written", "numbers"),
    [
        (["1,234.5", "12", "1,000,000"], [1234.5, 12, 1e6]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1\u202f234,5", "2 000"], [1234.5, 2000]),
        (["1'234.5", "2’000"], [1234.5, 2000]),
        (["12,34,567", "1,000"], [1234567, 1000]),
        (["0,123", "1,234"], [0.123, 1.234]),
        (["−1.5", "(2.5)", "3-", "+4", "1E−3"], [-1.5, -2.5, -3, 4, 0.001]),
        (["$1,200.50", "-$3", "($4)", "$-5"], [1200.5, -3, -4, -5]),
        (["1,5 €", "−2 €"], [1.5, -2]),
        (["1.1%", "45 %", "0", "-5%"], [0.011, 0.45, 0, -0.05]),
        (["1", "NA", "n/a", "Null", ".", ".a", "#N/A", "", "NaN"], [1] + [None] * 8),
        (["Inf", "-inf", "1"], [np.inf, -np.inf, 1]),
        (["Yes", "no", "NA"], [1, 0, None]),
        (["TRUE", "FALSE"], [1, 0]),
        (["Y", "N"], [1, 0]),
        (["007", "08"], [7, 8]),
        (["0.1000000000000000055511151231257827", "9007199254740993.1"], [0.1, 2**53 + 2]),
    ],
)
def test_numbers(read, written, numbers):
    assert read(column(*written), numeric_columns="x")["x"] == numbers


def test_three_digits_after_a_mark(read):
    assert read("x,n\n1.234,1\n2.345,2\n")["x"] == [1.234, 2.345]
    assert read("x\n1.234\n2.345\n")["x"] == [1.234, 2.345]
    assert read("x\n1,5\n2,25\n")["x"] == [1.5, 2.25]
    assert read('x,y\n"1,234",0.5\n')["x"] == [1234]
    assert read("x;y\n1,234;0,5\n")["x"] == [1.234]
    unclear = column("1.234", "12", separator=";")
    with pytest.raises(RDError, match=r"could be 1\.234 or 1234\. Set decimal"):
        read(unclear, columns="x")
    assert read(unclear, decimal=",")["x"] == read(unclear, thousands=".")["x"] == [1234, 12]
    assert read(unclear, decimal=".")["x"] == [1.234, 12]


@pytest.mark.parametrize(
    ("written", "options"),
    [
        (["1965-01-31", "2024-02-01"], {}),
        (["1965/1/31", "2024-02-01T00:00:00+01:00"], {}),
        (["31/01/1965", "01/02/2024"], {}),
        (["1/31/1965 12:00 AM", "2/1/2024"], {}),
        (["31.01.1965", "1.2.2024"], {}),
        (["31jan1965", "February 1, 2024"], {}),
        (["31/01/65", "01/02/24"], {"date_format": "%d/%m/%y"}),
        (["19650131", "20240201"], {"date_format": "%Y%m%d"}),
    ],
)
def test_dates(read, written, options):
    table = read(column(*written, "NA"), **options)
    assert table["x"] == [pd.Timestamp(1965, 1, 31), pd.Timestamp(2024, 2, 1), None]
    assert table["n"] == [1, 2, 3]


def test_day_and_month_that_could_be_swapped(read):
    content = column("01/02/2024", "03/04/2024")
    with pytest.raises(RDError, match=r'swapped\. Set date_format to "%d/%m/%Y"'):
        read(content, columns="x")
    assert read(content, date_format="%m/%d/%Y")["x"][0] == pd.Timestamp(2024, 1, 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\nx,n\n1.5,1\n\nabc,2\n2,3\n", r'"x" has "abc" in line 6 \(data row 2\)'),
        (column("1.5", "2,5", "3.5"), '"2,5" in line 3'),
        (column("1,23,4", "2", "3"), '"1,23,4"'),
        (column("5%", "0.3", "7%"), "percent sign"),
        (column("$5", "€3"), "one currency"),
        (column("1.234", "1,234"), "ambiguous"),
        (column("2", "no", "3"), '"no"'),
        (column("13/01/2020", "01/13/2020"), "not a date"),
        (column("2020-02-30", "2020-01-01"), '"2020-02-30"'),
        (column("2020-01-02", "13/01/2020"), "another form"),
        (column("13/01/20"), "two-digit year"),
        ("x,n\nyears,count\n1,2\n3,4\n", '"years" in line 2'),
        ("x,n\n1,2\n3,4,5\n6,7\n", "line 3 has 3 fields"),
        ("x,n\n1,2\n3,4\n5", "line 4 has 1 field"),
        ("x,n\n1,5,2\n3,5,4\n", "line 2 has 3 fields"),
        ('x,n\n1,a\n2,"b\n3,c\n4,d\n', "line 3 opens a quotation"),
        ('x,n\n1,a\n2,"b\n3,c\n4,d"\n5,e\n', "line 3 opens a quotation"),
        ("n,x\na,1\nb,2\nTotal,3\n", "footer_rows"),
        ("x,x,n\n1,2,3\n", r'ask for "x \(column 1\)" or'),
        ("1,2\n3,4\n", "header_row"),
        ("x,n\n", "no rows"),
        ("", "empty"),
        ("\n\n", "no data"),
        ("xx,n\n1,2\n", 'no column "x". Did you mean "xx"'),
        ("<html><table>", "HTML"),
        (bytes(range(256)), "neither text"),
        ("x,n\n1,éèà\n".encode() + b"2,\xe9\n", "line 3 is not valid utf-8"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(RDError, match=message):
        read(content, columns="x")


@pytest.mark.parametrize(
    ("late", "outcome"),
    [("oops,1", "line 3002"), ("1,2,3", "line 3002"), ('1,"a', "line 3002"), (",", 3001)],
)
def test_fault_beyond_the_sampled_lines(read, late, outcome):
    content = "x,n\n" + "0.5,1\n" * 3000 + f"{late}\n0.5,1\n"
    if isinstance(outcome, int):
        assert len(read(content, columns="x")["x"]) == outcome
    else:
        with pytest.raises(RDError, match=outcome):
            read(content, columns="x")


def test_all_faulty_columns_are_reported_together(read):
    with pytest.raises(RDError) as error:
        read("a,b,c\n1,x,1\nq,y,2\n2,z,3\n", columns=["a", "c", "d"], numeric_columns=["b"])
    assert [line.split('"')[1] for line in str(error.value).splitlines()] == ["d", "a", "b"]


def test_messy_column_that_nobody_asked_for_stays_text(read):
    content = "a,b,b\n1,1,2\nq,3,4\n2,5,6\n"
    with pytest.warns(UserWarning, match='"a" has "q" in line 3'):
        assert read(content)["a"] == ["1", "q", "2"]
    assert read(content, columns="b (column 3)") == {"b (column 3)": [2, 4, 6]}


def test_exact_name_comes_before_letter_case(read):
    assert read("X,x\n1,2\n", columns="x") == {"x": [2]}


def test_ids_lose_nothing(read):
    assert read(column("007", "7"))["x"] == ["007", "7"]
    assert read(column("1.10", "1.1"), text_columns="x")["x"] == ["1.10", "1.1"]
    for ids in (["9007199254740993", "NA"], ["1" * 25, "NA"]):
        assert read(column(*ids))["x"] == [ids[0], None]


def test_own_missing_codes(read):
    content = column("1.5", "-99", "-99.0", "refused")
    assert read(content, missing=[-99, "refused"])["x"] == [1.5, None, None, None]
    assert read(column("NA", "ZA", "None"))["x"] == [None, "ZA", "None"]
    assert read(column("NA", "ZA"), not_missing="NA")["x"] == ["NA", "ZA"]


def test_quoted_values_may_hold_anything(read):
    assert read('x,t\n1,"a, ""b""\n\nc"\n2,5\'10"\n')["t"] == ['a, "b"\n\nc', "5'10\""]


def test_header_and_footer_by_hand(read):
    content = "a,b\n2019,2020\n1,2\n3,4\nTotal,6\n"
    assert read(content, header_row=2, footer_rows=1) == {"2019": [1, 3], "2020": [2, 4]}


def test_account_of_the_reading(tmp_path):
    path = tmp_path / "data.txt"
    path.write_text("Title\n" + EUROPEAN, encoding="utf-16")
    assert column_names(path, ReadOptions()) == ["x", "y", "town"]
    assert load_table(path, ReadOptions()).how == (
        "semicolon-separated text", "encoding utf-16", "names in line 2", "decimal comma",
    )  # fmt: skip


@pytest.mark.parametrize(
    "options",
    [{"seperator": ";"}, {"decimal": ";"}, {"encoding": "rot13"}, {"header_row": 0}, {"sheet": 0}],
)
def test_bad_options(read, options):
    with pytest.raises(RDError, match=next(iter(options))):
        read(PLAIN, **options)


@pytest.mark.parametrize("empty_row", ["", ",\n"])
def test_row_counts_although_the_column_in_use_is_empty(read, empty_row):
    assert read(f"x,n\n1.5,1\n{empty_row},2\n2.5,3\n", columns="x") == {"x": [1.5, None, 2.5]}


def test_name_with_duplicates_is_offered_by_position(tmp_path):
    (path := tmp_path / "data.csv").write_text("x,x,n,\n1,2,3,\n")
    assert column_names(path, ReadOptions()) == ["x", "x (column 1)", "x (column 2)", "n"]
