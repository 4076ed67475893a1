"""Users' text in figures: measured, wrapped, and in a font that has its characters.

The sections import this module, so it loads matplotlib only when a font is needed.
"""

import os
from functools import cache
from typing import TYPE_CHECKING, Any

from rdlib.report.figures.style import FONT

if TYPE_CHECKING:
    from matplotlib.ft2font import FT2Font


def literal(text: str) -> dict[str, Any]:
    """Properties under which matplotlib draws `text` as it stands."""
    families = filter(None, map(_family_with, text.replace("\n", "")))
    return {"family": list(dict.fromkeys([FONT, *families])), "parse_math": False, "usetex": False}


def width(text: str, size: float) -> float:
    """Of the longest line, in inches."""
    return max(sum(map(_advance, line)) for line in text.split("\n")) * size / 72


def wrapped(text: str, size: float, room: float, most: int = 4) -> str:
    """`text` in lines of at most `room` inches. Beyond `most` lines, its middle is left out.

    A character that no installed font has is spelled as its code point, not lost.
    """
    spelled = (c if _family_with(c) else f"[U+{ord(c):04X}]" for c in " ".join(str(text).split()))
    lines = [""]
    for character in "".join(spelled):
        lines[-1] += character
        if width(lines[-1].rstrip(), size) > room and len(lines[-1]) > 1:
            head, _, tail = lines[-1].rpartition(" ")
            lines[-1:] = [head, tail] if head else [tail[:-1], tail[-1]]
    if len(lines) > most:
        lines[most - 1 :] = ["…" + lines[-1]]
    return "\n".join(line.strip() for line in lines)


@cache
def _advance(character: str) -> float:
    """In units of the font size."""
    from matplotlib.ft2font import LoadFlags

    font = house_font()
    if not font.get_char_index(ord(character)):
        return 1.0
    return font.load_char(ord(character), LoadFlags.NO_HINTING).linearHoriAdvance / 65536 / 100


@cache
def house_font() -> "FT2Font":
    from matplotlib import font_manager, ft2font

    font = ft2font.FT2Font(font_manager.findfont(font_manager.FontProperties(family=[FONT])))
    font.set_size(100, 72)
    return font


@cache
def _family_with(character: str) -> str | None:
    if house_font().get_char_index(ord(character)):
        return FONT
    if not character.isprintable():
        return None
    return next(
        (name for name, font in installed_fonts().items() if font.get_char_index(ord(character))),
        None,
    )


@cache
def installed_fonts() -> dict[str, "FT2Font"]:
    """The installed fonts that a PDF can embed as TrueType, in a fixed order."""
    from matplotlib import font_manager, ft2font

    paths = {
        entry.name: entry.fname
        for entry in sorted(font_manager.fontManager.ttflist, key=lambda entry: entry.fname)
        if entry.fname.lower().endswith(".ttf")
        and (entry.style, entry.weight) == ("normal", 400)
        and not entry.name.startswith(("Last Resort", "cm"))  # these map to other glyphs
    }
    return {name: ft2font.FT2Font(path) for name, path in sorted(paths.items())}


if hasattr(os, "register_at_fork"):
    # An open font reads its file as it goes, and a copy of the process would share its place there.
    os.register_at_fork(after_in_child=house_font.cache_clear)
    os.register_at_fork(after_in_child=installed_fonts.cache_clear)
