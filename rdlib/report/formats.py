"""Numbers and lists as a reader would write them, whatever the locale."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

ABSENT = "–"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PLAIN_POWERS = range(-4, 9)  # of ten; smaller and larger numbers are written with one
_COUNTS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def power_of(value: float) -> int:
    return int(f"{value:.12e}".partition("e")[2])


def fixed(value: float, decimals: int, power: int = 0) -> str:
    """`value` with so many decimals, as a multiple of 10 to the `power`."""
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    scaled = value / 10.0**power
    # Four digits take no comma, as they may be a year.
    text = f"{abs(scaled):{',' if abs(scaled) >= 1e4 else ''}.{max(decimals, 0)}f}"
    factor = f"×10{str(power).translate(_SUPERSCRIPTS)}" if power and value else ""
    return ("−" if scaled < 0 else "") + text + factor


def number(value: float | None, digits: int = 3, zeros: bool = False) -> str:
    """To so many significant digits. Trailing `zeros` are for a table's rounded numbers."""
    if value is None:
        return ABSENT
    if not value or math.isinf(value):
        return fixed(value, 0)
    size = power_of(float(f"{value:.{digits}g}"))
    power = 0 if size in _PLAIN_POWERS else size
    mantissa, times, factor = fixed(value, digits - 1 - size + power, power).partition("×")
    if "." in mantissa and not zeros:
        mantissa = mantissa.rstrip("0").rstrip(".")
    return mantissa + times + factor


@dataclass(frozen=True)
class Digits:
    """Writes estimates to the decimal place that their standard error supports."""

    decimals: int
    power: int = 0

    @classmethod
    def for_error(cls, error: float | None) -> "Digits":
        """Two significant digits of the error, or three if the first is 1 or 2."""
        if not error or not math.isfinite(error):
            return cls(3)
        size = power_of(error)
        digits = 3 if error < 3 * 10.0**size else 2
        power = 0 if size in _PLAIN_POWERS else size
        return cls(digits - 1 - size + power, power)

    def __call__(self, value: float | None) -> str:
        if value is None or math.isnan(value):
            return ABSENT
        return fixed(value, self.decimals, self.power)

    def interval(self, low: float, high: float) -> str:
        return f"[{self(low)}, {self(high)}]"


def p_value(p: float | None) -> str:
    return ABSENT if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"


def p_phrase(p: float) -> str:
    """With spaces that do not break."""
    return ("p < 0.001" if p < 0.001 else f"p = {p:.3f}").replace(" ", "\N{NO-BREAK SPACE}")


def percent(share: float, digits: int = 4) -> str:
    return f"{number(100 * share, digits)}%"


def moment(day: float) -> datetime:
    """From days since 1970."""
    return datetime(1970, 1, 1) + timedelta(seconds=round(day * 86400))


def date(day: float) -> str:
    """With the time of day, if there is one."""
    return moment(day).isoformat(" ").removesuffix(" 00:00:00")


def both_sides(left: float, right: float, zeros: bool = False) -> str:
    """One bandwidth, or the left and the right."""
    return " / ".join(dict.fromkeys(number(side, zeros=zeros) for side in (left, right)))


def counted(count: int, noun: str, plural: str = "") -> str:
    amount = _COUNTS[count] if count < len(_COUNTS) else f"{count:,}"
    return f"{amount} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Iterable[str], most: int = 8) -> str:
    words = list(items)
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1} others"]
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def sentence(text: str) -> str:
    """With a capital, for text that starts with our own words."""
    return text[:1].upper() + text[1:]


def heading(label: str) -> str:
    """With a capital, if a user's label starts with a plain word: not "pH", "ln(y)" or "x"."""
    return sentence(label) if re.match(r"[a-z]{2,}(-[a-z]+)*([ ,:]|$)", label) else label
