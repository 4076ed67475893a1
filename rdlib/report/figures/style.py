"""Colours and type. Marks differ in shape or lightness too, so no meaning rests on hue."""

from contextlib import AbstractContextManager
from typing import Any

import matplotlib as mpl

INK = "#1f2933"
GREY = "#66727f"
RULE = "#aab3bc"
BLUE = "#0b5394"
PALE_BLUE = "#cfe0f0"
WASH = "#eef3f8"
ORANGE = "#c9560c"

FONT = "DejaVu Sans"  # ships with matplotlib
TEXT, SMALL = 8.0, 7.0  # points

_SETTINGS: dict[Any, Any] = {
    "font.family": FONT,
    "font.size": TEXT,
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.xmargin": 0.03,
    "axes.ymargin": 0.08,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # many journals refuse Type 3
}


def house_style() -> AbstractContextManager[None]:
    """Our settings in place of the user's, until the block ends."""
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    return mpl.rc_context(defaults | _SETTINGS)
