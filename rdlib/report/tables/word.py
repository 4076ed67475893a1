"""A table as a page that Word opens, and from which a browser copies it with its rules intact.

Styles stand on the cells, since a paste drops a style sheet. LibreOffice ignores their padding,
so `cellpadding` and the paragraph within each cell give the space. Left to choose the columns'
widths, it breaks numbers and words, so they are stated.
"""

from collections.abc import Iterator
from html import escape

from rdlib.report.tables.model import STAR, STATISTIC, Line, Table, spans
from rdlib.report.tables.widths import column_shares, type_size, unbroken

_TYPE = "font-family:'Times New Roman',serif"
_THICK, _THIN = "1pt solid black", "0.5pt solid black"
_PIXELS = 600  # across the table; LibreOffice ignores a column's width in per cent
_TABLE = (
    '<table width="100%" cellspacing="0" cellpadding="2" '
    'style="border-collapse:collapse;margin-bottom:6pt">'
)


def word_page(table: Table) -> str:
    size = type_size(table)
    font = f"{_TYPE};font-size:{size:g}pt"
    columns = "".join(
        f'<col width="{share * _PIXELS:.0f}">' for share in column_shares(table, size)
    )
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f"<title>{escape(table.caption)}</title>",
        # LibreOffice sets a cell's leading minus sign by this, not by the cell's own style.
        f"<style>td p {{{font}}}</style></head>",
        '<body style="max-width:6.5in">',
        f'<p style="{_TYPE};font-size:11pt"><b>{escape(table.caption)}</b></p>',
    ]
    for part in (table, *table.continued):
        rows = "\n".join(f"<tr>{row}</tr>" for row in _rows(part, font))
        parts.append(f"{_TABLE}<colgroup>{columns}</colgroup>{rows}</table>")
    if table.note:
        style = f"{_TYPE};font-size:9pt;margin-top:4pt"
        parts.append(f'<p style="{style}"><i>Notes:</i> {_text(table.note)}</p>')
    return "\n".join([*parts, "</body></html>\n"])


def _rows(table: Table, font: str) -> Iterator[str]:
    top = f"border-top:{_THICK}"
    for cells in table.above:
        joining = f"border-bottom:{_THIN}"
        yield "".join(
            _cell(font, text, "center", top, joining if span > 1 else "", span=span)
            for text, span in spans(cells)
        )
        top = ""
    yield _row(table, font, Line(table.header), top, f"border-bottom:{_THIN}")
    for index, line in enumerate(table.lines, start=1):
        rule = f"border-top:{_THIN}" if line.apart == "rule" else ""
        bottom = f"border-bottom:{_THICK}" if index == len(table.lines) else ""
        yield _row(table, font, line, rule, bottom)


def _row(table: Table, font: str, line: Line, *rules: str) -> str:
    def cell(text: str, aligned: str = "left", style: str = "", span: int = 1) -> str:
        space = "margin-top:5pt;" if line.apart or line.heading else ""
        return _cell(font, text, aligned, *rules, style=space + style, span=span)

    width = len(table.header)
    if line.heading:
        return cell(line.cells[0], style="font-style:italic", span=width)
    indent = "margin-left:10pt" if line.indented else ""
    cells = [cell(text, style=indent) for text in line.cells[: table.labels]]
    aligned = "center" if table.centred else "right"
    cells += [cell(unbroken(text), aligned) for text in line.cells[table.labels :]]
    if line.failure:
        cells.append(cell(line.failure, span=width - len(cells)))
    return "".join(cells)


def _cell(font: str, text: str, aligned: str, *rules: str, style: str = "", span: int = 1) -> str:
    usual = f"margin-top:0.5pt;margin-bottom:0.5pt;text-align:{aligned}"
    paragraph = f'<p style="{font};{usual};{style}">{_text(text) or "&nbsp;"}</p>'
    borders = ";".join(filter(None, rules))
    return f'<td colspan="{span}" valign="top" style="{borders}">{paragraph}</td>'


def _text(text: str) -> str:
    parts = STATISTIC.split(text.replace(STAR, "*"))
    parts[::2] = map(escape, parts[::2])
    parts[1::2] = (f"<i>{letter}</i>" for letter in parts[1::2])
    return "".join(parts)
