"""Any text as LaTeX source that prints it, in plain ASCII wherever pdfLaTeX allows."""

import re
import unicodedata

from rdlib.report.tables.model import STAR, STATISTIC

# For a character that the font lacks, print its code point, so that nothing vanishes unseen.
CHARACTER_MACRO = (
    r"\providecommand{\rdcharacter}[2]{\ifdefined\Umathchar"
    r'\iffontchar\font"#1 #2\else[U+#1]\fi\else[U+#1]\fi}'
)

_MATH = {
    "−": "-",
    "<": "<",
    ">": ">",
    "|": "|",
    "×": r"\times",
    "±": r"\pm",
    "∞": r"\infty",
    "≤": r"\leq",
    "≥": r"\geq",
    "≠": r"\neq",
    "≈": r"\approx",
    "†": r"\dagger",
    "→": r"\rightarrow",
    "·": r"\cdot",
    "°": r"^\circ",
    "µ": r"\mu",
    "λ": r"\lambda",
    "Λ": r"\Lambda",
    **{c: "\\" + unicodedata.name(c).split()[-1].lower() for c in "αβγδεζηθικμνξπρστυφχψω"},
    **{c: "\\" + unicodedata.name(c).split()[-1].capitalize() for c in "ΓΔΘΞΠΣΦΨΩ"},
}
_SYMBOLS = {
    **{c: "\\" + c for c in "#$%&_{}"},
    **{c: f"${command}$" for c, command in _MATH.items()},
    **{c: f"{{{c}}}" for c in "[]*"},  # after \\ or a rule, these would start an argument
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "\N{NO-BREAK SPACE}": "~",
    "`": r"\textasciigrave{}",
    '"': "''",
    "“": "{``}",
    "”": "''",
    "‘": "{`}",
    "’": "'",
    "–": "{--}",
    "—": "{---}",
    "…": r"\dots{}",
    "€": r"\texteuro{}",
    "£": r"\pounds{}",
    "¥": r"\textyen{}",
    "§": r"\S{}",
    "ß": r"\ss{}",
    "ı": r"\i{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "œ": r"\oe{}",
    "Œ": r"\OE{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
}
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvdc", strict=True))
_RAISED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(_RAISED, "-0123456789")


def escape(text: str) -> str:
    text = unicodedata.normalize("NFC", re.sub(r"[^\S\xa0]+", " ", text).strip())
    text = re.sub(r'"([^"]*)"', r"“\1”", text)
    parts = STATISTIC.split(text)
    parts[::2] = map(_upright, parts[::2])
    parts[1::2] = (rf"\textit{{{letter}}}" for letter in parts[1::2])
    return "".join(parts)


def _upright(text: str) -> str:
    pieces = re.findall(f"[{_RAISED}]+|{STAR}+|-+|.", text)
    return "".join(map(_piece, pieces)).replace("$$", "${}$")


def _piece(piece: str) -> str:
    if piece[0] in _RAISED:
        return f"$^{{{piece.translate(_LOWERED)}}}$"
    if piece[0] == STAR:
        return f"$^{{{'*' * len(piece)}}}$"
    if piece[0] == "-":
        return "{}".join(piece)  # or they would join into a dash
    if piece in _SYMBOLS:
        return _SYMBOLS[piece]
    if piece.isascii() and piece.isprintable():
        return piece
    parts = unicodedata.normalize("NFD", piece)
    letter, mark = parts[0], parts[1:]
    if letter.isascii() and letter.isalpha() and mark in _ACCENTS:
        return f"\\{_ACCENTS[mark]}{{{letter}}}"
    return rf"\rdcharacter{{{ord(piece):04X}}}{{{piece if piece.isprintable() else ''}}}"
