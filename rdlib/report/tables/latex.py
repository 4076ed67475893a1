"""Tables for LaTeX: a bare tabular, which needs booktabs, and a float, which needs graphicx too."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from textwrap import wrap

from rdlib.report.tables.model import STAR, WEAK_NOTE, Line, Table, spans
from rdlib.report.tables.tex_text import CHARACTER_MACRO, escape

_LINES_A_PAGE = 40  # a tabular cannot break, so a longer table becomes several
_LAST_START = 33  # a group of lines that would start further down starts the next tabular
_WIDE = 7  # columns, from which a table needs smaller type to fit a page
_ROOMY = 36  # ems, beyond which it does too
_LONGEST_LABEL = 32  # characters, beyond which a column wraps
_LONGEST_WORDS = 14  # characters, beyond which the words in a centred cell wrap
_NOTE_EMS = (18, 46)  # the narrowest and the widest note in a tabular


def latex_tabular(table: Table) -> str:
    """With its note as the last row."""
    *first, last = _pages(table)
    tabulars = [*map(_tabular, first), _tabular(last, _note(table))]
    body = "\n\n\\medskip\n".join(tabulars)
    if len(table.header) >= _WIDE or _ems(table) > _ROOMY:
        body = "\n".join(
            [r"\begingroup\footnotesize\setlength{\tabcolsep}{4pt}%", body + r"\endgroup"]
        )
    return latex_file([f"% {escape(table.caption)}"], body)


def latex_label(kind: str, stem: str) -> str:
    """A paper with several studies keeps their labels apart by defining a prefix."""
    prefixed, plain = rf"\label{{{kind}:\rdprefix {stem}}}", rf"\label{{{kind}:{stem}}}"
    return rf"\ifdefined\rdprefix{prefixed}\else{plain}\fi"


def latex_float(table: Table) -> str:
    """With its caption, label and note. It shrinks if the page is too narrow or too short."""
    pages, lines = _pages(table), []
    for page in pages:
        caption = rf"\caption{{{escape(table.caption)}}}" + latex_label("tab", table.stem)
        if page is not pages[0]:
            caption = (
                rf"\addtocounter{{table}}{{-1}}\caption[]{{{escape(table.caption)}, continued}}"
            )
        note = note_below(_note(table) if page is pages[-1] else "", r"\rdwidth")
        lines += [
            r"\begin{table}[htbp]",
            r"\centering",
            caption + r"\medskip",
            *([r"\setlength{\tabcolsep}{4pt}%"] if len(table.header) >= _WIDE else []),
            rf"\sbox0{{\small {_tabular(page)}}}%",
            r"\edef\rdwidth{\ifdim\wd0>\linewidth\linewidth"
            r"\else\ifdim\wd0<20em 20em\else\the\wd0\fi\fi}%",
            rf"\sbox0{{{WITHIN_THE_PAGE}}}%",
            rf"\sbox2{{{note[-1] if note else ''}}}%",
            _ABOVE_THE_NOTE,
            *([r"\par\smallskip\usebox2"] if note else []),
            r"\end{table}",
        ]
    return latex_file(["% Needs booktabs and graphicx."], "\n".join(lines))


WITHIN_THE_PAGE = r"\ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi"
# Box 0 in the height that the note in box 2 and a caption of two lines leave, or half the page.
_ABOVE_THE_NOTE = (
    r"\edef\rdheight{\the\dimexpr\textheight-\ht2-\dp2-5\baselineskip}%"
    "\n"
    r"\ifdim\rdheight<0.5\textheight\edef\rdheight{\the\dimexpr\textheight/2}\fi"
    "\n"
    r"\ifdim\dimexpr\ht0+\dp0>\rdheight\relax{\resizebox*{!}{\rdheight}{\usebox0}}\else\usebox0\fi"
)


def note_below(note: str, width: str = r"\linewidth") -> list[str]:
    """The lines that set a note at the foot of a float."""
    if not note:
        return []
    text = rf"\footnotesize\emph{{Notes:}} {escape(note)}"
    return [r"\par\smallskip", rf"\begin{{minipage}}{{{width}}}{text}\end{{minipage}}"]


def latex_file(comments: Sequence[str], body: str) -> str:
    needed = [CHARACTER_MACRO + "%"] if "\\rdcharacter" in body else []
    return "\n".join([*comments, *needed, body]) + "\n"


def _note(table: Table) -> str:
    marked = any(cell.endswith("†") for line in table.lines for cell in line.cells[table.labels :])
    return f"{table.note} {WEAK_NOTE}" if marked and "†" not in table.note else table.note


def _pages(table: Table) -> list[list[Table]]:
    pages: list[list[Table]] = []
    for piece in _pieces(table):
        if not pages or sum(len(one.lines) for one in (*pages[-1], piece)) > _LINES_A_PAGE:
            pages.append([])
        pages[-1].append(piece)
    return pages


def _pieces(table: Table) -> Iterator[Table]:
    """Tables that each fit a page."""
    for part in (table, *table.continued):
        lines: list[Line] = []
        used = 0
        for line in part.lines:
            if used >= (_LAST_START if line.heading or line.apart else _LINES_A_PAGE):
                yield replace(part, lines=lines)
                lines, used = [], 0
            lines.append(line)
            used += 1 + len(line.failure) // 50 + len(line.cells[0]) // _LONGEST_LABEL
        yield replace(part, lines=lines)


def _tabular(panels: Sequence[Table], note: str = "") -> str:
    """Panels share one tabular, so that their columns line up."""
    table = replace(panels[0], lines=[line for panel in panels for line in panel.lines])
    width = len(table.header)
    columns = "".join(_label_column(table, index) for index in range(table.labels))
    columns += ("c" if table.centred else "r") * (width - table.labels)
    rows = [rf"\begin{{tabular}}{{{columns}}}"]
    for panel in panels:
        if panel is not panels[0]:
            rows.append(r"\addlinespace")
        rows += _panel(panel, wraps=columns.startswith("p"))
    if note:
        column = rf"@{{}}p{{{_ems(table):.0f}em}}@{{}}"
        rows.append(r"\addlinespace[2pt]")
        rows.append(rf"\multicolumn{{{width}}}{{{column}}}{{\footnotesize {escape(note)}}}")
    return "\n".join([*rows, r"\end{tabular}"])


def _panel(table: Table, wraps: bool) -> Iterator[str]:
    yield r"\toprule"
    for cells in table.above:
        yield from _spanning_row(cells)
    yield from (_row(table, Line(table.header)), r"\midrule")
    for index, line in enumerate(table.lines):
        if index and (line.heading or line.apart):
            yield r"\midrule" if line.apart == "rule" else r"\addlinespace"
        yield _row(table, line, wraps)
    yield r"\bottomrule"


def _longest(table: Table, index: int) -> int:
    rows = [table.header, *(line.cells for line in table.lines if not line.heading)]
    return max(len(row[index]) for row in rows if index < len(row))


def _ems(table: Table) -> float:
    """A little under the tabular's own width, so that a note of this width does not stretch it."""
    longest = [_longest(table, index) for index in range(len(table.header))]
    lengths = [min(one, _LONGEST_LABEL) for one in longest[: table.labels]]
    lengths += [min(one, _LONGEST_WORDS) for one in longest[table.labels :]]
    narrowest, widest = _NOTE_EMS
    return min(max(sum(0.46 * length + 1.1 for length in lengths), narrowest), widest)


def _label_column(table: Table, index: int) -> str:
    if _longest(table, index) <= _LONGEST_LABEL:
        return "l"
    share = {2: 0.6, 3: 0.42}.get(len(table.header), 0.3)
    return rf"p{{{share}\linewidth}}"


def _spanning_row(cells: Sequence[str]) -> list[str]:
    """A text that neighbours share is set once, over a rule that joins them."""
    parts, rules, column = [], [], 1
    for text, span in spans(cells):
        cell = _centred(text, span, "b")
        parts.append(cell if span == 1 else rf"\multicolumn{{{span}}}{{c}}{{{cell}}}")
        if span > 1:
            rules.append(rf"\cmidrule(lr){{{column}-{column + span - 1}}}")
        column += span
    return [" & ".join(parts) + r" \\", *rules]


def _centred(text: str, span: int = 1, aligned: str = "t") -> str:
    """Stars and daggers take no room, so that numbers line up. Many words take several lines."""
    if starred := re.fullmatch(f"(.+?)({STAR}+)", text):
        return rf"{escape(starred[1])}\rlap{{{escape(starred[2])}}}"
    if text.endswith(" †"):
        return rf"{escape(text[:-1])}\rlap{{$^\dagger$}}"
    text = re.sub(" ([=≠<>≤≥]) ", "\xa0\\1\xa0", text)  # a comparison stays on one line
    lines = wrap(text, span * _LONGEST_WORDS, break_long_words=False)
    if len(lines) == 1 and len(text) > span * _LONGEST_WORDS:
        lines = re.split("(?<=–)", text, maxsplit=1)  # as in Imbens–Kalyanaraman
    if len(lines) < 2 or text[0] in "[(" or not re.search(r"[^\W\d]", text):
        return escape(text)
    stacked = r"\\".join(map(escape, lines))
    return rf"\begin{{tabular}}[{aligned}]{{@{{}}c@{{}}}}{stacked}\end{{tabular}}"


def _row(table: Table, line: Line, wraps: bool = False) -> str:
    width, labels = len(table.header), table.labels
    cells = [*map(escape, line.cells[:labels])]
    cells += map(_centred if table.centred else escape, line.cells[labels:])
    if line.heading:
        column = "l" if len(line.cells[0]) <= 2 * _LONGEST_LABEL else r"p{0.7\linewidth}"
        cells = [rf"\multicolumn{{{width}}}{{{column}}}{{\emph{{{cells[0]}}}}}"]
    if line.indented:
        cells[0] = rf"\quad {cells[0]}"
    if wraps and not line.heading:
        cells[0] = rf"\raggedright {cells[0]}"
    if line.failure:
        rest = width - len(cells)
        column = rf"p{{{min(0.13 * rest, 0.6):.2f}\linewidth}}"
        cells.append(rf"\multicolumn{{{rest}}}{{{column}}}{{\footnotesize {escape(line.failure)}}}")
    return " & ".join(cells) + r" \\"
