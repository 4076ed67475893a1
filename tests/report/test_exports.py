import csv
import json
import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from PIL import Image

from rdlib.pipeline.graph import STAGES
from rdlib.report.formats import Digits, number
from rdlib.report.names import file_stems, macro_words
from rdlib.report.tables.tex_text import escape

RERUN = """
import json, sys, matplotlib
from pathlib import Path
from rdlib.io.store import FolderStore
from rdlib.pipeline.stages import plots, report
matplotlib.rcParams.update({"font.size": 20, "axes.grid": True, "savefig.bbox": "tight"})
for stage, settings in zip((plots, report), json.loads(sys.argv[2])):
    stage.run(FolderStore(Path(sys.argv[1])), **settings)
"""


def listed(folder):
    return [entry["stem"] for entry in json.loads((folder / "contents.json").read_text())]


def test_every_figure_and_table_comes_in_every_format(awkward):
    for name, endings, extras in (
        ("figures", (".pdf", ".png", ".tex"), set()),
        (
            "tables",
            (".csv", ".tex", "-table.tex", ".html"),
            {"macros.tex", "methods.tex", "references.bib", "summary.json"},
        ),
    ):
        folder = awkward.folder / name
        expected = {f"{stem}{ending}" for stem in listed(folder) for ending in endings}
        assert {file.name for file in folder.iterdir()} == {*expected, *extras, "contents.json"}
    for file in (awkward.folder / "figures").glob("*.png"):
        with Image.open(file) as image:
            assert image.width / round(image.info["dpi"][0]) in (4.2, 6.6)
        assert b"/Type3" not in file.with_suffix(".pdf").read_bytes()


def test_csv_files_hold_the_unrounded_numbers(plain):
    exported = pd.read_csv(plain.folder / "tables/estimates.csv", dtype=str)
    for column in ("estimate", "std_error", "conf_low", "h_left", "n_right"):
        assert list(map(float, exported[column])) == plain["estimates"][column].tolist()


def test_no_cell_is_a_formula(awkward):
    cells = set()
    for file in (awkward.folder / "tables").glob("*.csv"):
        with file.open(encoding="utf-8", newline="") as lines:
            cells.update(cell for row in csv.reader(lines) for cell in row)
    assert {"'=1+1", "'@c"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]


def test_the_main_table_and_the_macros_hold_the_estimates(plain):
    rows = [plain.estimate(spec) for spec in ("conventional", "robust", "honest")]
    main = (plain.folder / "tables/main.tex").read_text()
    assert " & ".join(["Estimate", *(f"{row.estimate:.3f}" for row in rows)]) in main
    assert " & ".join(f"({row.std_error:.3f})" for row in rows) in main
    macros = (plain.folder / "tables/macros.tex").read_text()
    assert rf"\newcommand{{\rdTrialYHonestEstimate}}{{\mbox{{{rows[2].estimate:.3f}}}}}" in macros
    assert rf"\newcommand{{\rdTrialEstimate}}{{\mbox{{{rows[1].estimate:.3f}}}}}" in macros


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles(awkward, tmp_path):
    tables = shutil.copytree(awkward.folder / "tables", tmp_path / "tables")
    macros = re.findall(r"\\newcommand\{(\\\w+)\}", (tables / "macros.tex").read_text("utf-8"))
    figures = shutil.copytree(awkward.folder / "figures", tmp_path / "figures")
    files = [f"tables/{stem}{form}" for stem in listed(tables) for form in ("", "-table")]
    files += ["tables/methods", *(f"figures/{stem}" for stem in listed(figures))]
    body = [rf"\input{{{file}}}\clearpage" for file in files]
    body += [f"{macro} ${macro}$" for macro in macros]
    body.append(escape("".join(map(chr, range(32, 0x400))) + " −1.5×10⁻⁹ ≤≥≠≈†→∞…–—“”€ 😀"))
    start = (
        r"\documentclass{article}\usepackage{booktabs,graphicx,natbib}\graphicspath{{figures/}}"
        r"\input{tables/macros}\begin{document}"
    )
    (tmp_path / "paper.tex").write_text("\n\n".join([start, *body, r"\end{document}"]), "utf-8")
    command = ["pdflatex", "-halt-on-error", "-draftmode", "-interaction=nonstopmode", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert done.returncode == 0, done.stdout[-1500:]
    assert b"Missing character" not in (tmp_path / "paper.log").read_bytes()


def test_a_rerun_elsewhere_gives_the_same_bytes(plain, tmp_path):
    skipped = shutil.ignore_patterns("figures", "tables", "report.html", "data.parquet")
    copy = shutil.copytree(plain.folder, tmp_path / "trial", ignore=skipped)
    settings = json.dumps(
        [STAGES[name].settings(plain.results._study) for name in ("plots", "report")]
    )
    changes = {"PYTHONHASHSEED": "7", "TZ": "Asia/Tokyo", "LC_ALL": "C", "SOURCE_DATE_EPOCH": "9"}
    subprocess.run(
        [sys.executable, "-c", RERUN, copy, settings], env=os.environ | changes, check=True
    )
    files = [copy / "report.html", *copy.glob("*/*")]
    assert len(files) > 30
    for file in files:
        assert file.read_bytes() == (plain.folder / file.relative_to(copy)).read_bytes(), file.name
    assert str(plain.folder.parents[1]) not in plain.html


def test_names_are_safe_and_distinct():
    names = ["pay", "Pay", "../pay", "y1", "y_one", "所得", "収入", "a" * 300, "a" * 301, "log_y2"]
    for made, pattern in (
        (file_stems(names), "[a-z0-9_]{1,70}"),
        (macro_words(names), "[A-Za-z]+"),
    ):
        assert len(set(made.values())) == len(names)
        assert all(re.fullmatch(pattern, name) for name in made.values())
    assert (file_stems(names)["log_y2"], macro_words(names)["log_y2"]) == ("log_y2", "LogYTwo")
    assert file_stems(names) == file_stems(reversed(names))


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (6.3453, 0.87, "6.35"),
        (-0.07723, 0.0135, "−0.0772"),
        (123456.7, 4567, "123,457"),
        (6.3453e-9, 8.7e-10, "63.5×10⁻¹⁰"),
        (6.3453e12, 1.1e12, "6.35×10¹²"),
    ],
)
def test_digits_follow_the_standard_error(value, error, text):
    assert Digits.for_error(error)(value) == text


def test_plain_numbers():
    values = [0, 1947, 0.09999, 100, -2.5e-7, 999_999_999.9, float("inf"), None]
    assert list(map(number, values)) == ["0", "1947", "0.1", "100", "−2.5×10⁻⁷", "1×10⁹", "∞", "–"]


@pytest.mark.parametrize(
    ("text", "italic"),
    [
        ("First-stage F, the bound M and p-values", "FMp"),
        ("Honest, M = 0.1; p < 0.001", "Mp"),
        ("sex = F or M, top-value group, PM = 2", ""),
    ],
)
def test_only_the_letters_of_statistics_are_italic(text, italic):
    assert "".join(re.findall(r"\\textit\{(.)\}", escape(text))) == italic
