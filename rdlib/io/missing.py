"""The codes that stand for a missing value."""

import re
from contextlib import suppress
from string import ascii_lowercase

import pyarrow as pa
import pyarrow.compute as pc

from rdlib.io.options import ReadOptions

_EVERYWHERE = [
    "NA", "N/A", "n/a", "NULL", "null", "NaN", "nan", "<NA>", "#N/A", "#NULL!", "\\N", ".",
    *(f".{letter}" for letter in ascii_lowercase),
]  # fmt: skip
# Beside numbers and dates, letter case does not matter, and these cannot be real values either.
_BESIDE_NUMBERS = ["none", "nat", "n.a.", "#na", "#nv", "#n/d", "-nan", "..", "._"]


class MissingCodes:
    def __init__(self, options: ReadOptions) -> None:
        self._kept = {str(word) for word in options.not_missing}
        self._own = [str(code).strip() for code in options.missing]
        self.numbers: list[float] = []
        for code in self._own:
            with suppress(ValueError):
                # "9,999" may have a thousands separator, so it matches only as it is spelled.
                self.numbers.append(float(re.sub(r",(?!\d{3}$)", ".", code.replace("−", "-"))))
        self._own += [str(int(number)) for number in self.numbers if number.is_integer()]

    def common_spellings(self) -> list[str]:
        return ["", *self._own, *(word for word in _EVERYWHERE if word not in self._kept)]

    def in_text(self, words: pa.Array, *, usual: bool) -> pa.Array:
        """Which words are missing in a column of text: the user's codes, and the `usual` ones."""
        return pc.is_in(words, pa.array(self.common_spellings() if usual else ["", *self._own]))

    def in_numbers(self, words: pa.Array) -> pa.Array:
        usual = {word.lower() for word in _EVERYWHERE + _BESIDE_NUMBERS}
        codes = usual - {word.lower() for word in self._kept} | {w.lower() for w in self._own}
        return pc.is_in(pc.utf8_lower(words), pa.array(["", *codes]))
