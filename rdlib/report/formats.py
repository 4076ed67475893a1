"""Numbers and lists as a reader would write them, whatever the locale."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

ABSENT = "–"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PLAIN_POWERS = range(-4, 9)  # of ten; smaller and larger numbers are written with one
_YEARS = (1800, 2100)
_COUNTS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_LETTER = r"[^\W\d_]"
_FIRST_WORD = re.compile(
    rf"{_LETTER}{{2,}}(?=[\s,:;?'’–-]|\.\s|$)"
    rf"|{_LETTER}['’](?={_LETTER})"  # as in l'âge
    rf"|{_LETTER}{{3,}}(?=/{_LETTER}{{3}})"  # wage/salary, but not km/h
)


def power_of(value: float) -> int:
    return int(f"{value:.12e}".partition("e")[2])


def fixed(value: float, decimals: int, power: int = 0, year: bool = False) -> str:
    """With so many decimals, as a multiple of 10 to the `power`. A `year` takes no comma."""
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    scaled = value / 10.0**power
    comma = "" if year and abs(scaled) < 1e4 else ","
    text = f"{abs(scaled):{comma}.{max(decimals, 0)}f}"
    factor = f"×10{str(power).translate(_SUPERSCRIPTS)}" if power and value else ""
    return ("−" if scaled < 0 else "") + text + factor


def number(value: float | None, digits: int = 3, zeros: bool = False, year: bool = True) -> str:
    """To so many significant digits, with trailing `zeros` or not, and as if it may be a `year`."""
    if value is None:
        return ABSENT
    if not value or math.isinf(value):
        return fixed(value, 0)
    size = power_of(float(f"{value:.{digits}g}"))
    power = 0 if size in _PLAIN_POWERS else size
    mantissa, times, factor = fixed(value, digits - 1 - size + power, power, year).partition("×")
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
        # A number of this size with so small an error is a mean year, such as of birth.
        year = _YEARS[0] <= value <= _YEARS[1] and self.decimals >= 2
        return fixed(value, self.decimals, self.power, year)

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


def distance(value: float | None, zeros: bool = False) -> str:
    """Such as a bandwidth. One that had to be rounded keeps its trailing zeros: 4.90, but 5."""
    rounded = value is not None and not math.isclose(value, float(f"{value:.3g}"))
    return number(value, zeros=zeros or rounded, year=False)


def both_sides(left: float, right: float, zeros: bool = False) -> str:
    """One bandwidth, or the left and the right."""
    sides = (left,) if number(left) == number(right) else (left, right)
    return " / ".join(distance(side, zeros) for side in sides)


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
    found = _FIRST_WORD.match(unicodedata.normalize("NFC", label))
    is_plain = found and found[0].islower() and not re.match("[µα-ω][a-z]", label)  # as in µg
    return sentence(label) if is_plain else label
