"""Safe and distinct names for files and macros, whatever the users' own names are."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from hashlib import sha256

_DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_LONGEST = 60


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """Lower-case letters, digits and underscores for each name."""
    return _distinct(names, lambda words: "_".join(words))


def macro_words(names: Iterable[str]) -> dict[str, str]:
    """Letters only, as TeX demands: "log_y2" becomes "LogYTwo"."""

    def spell(words: list[str]) -> str:
        parts = re.findall(r"[a-z]+|\d", " ".join(words))
        return "".join((_DIGITS[int(p)] if p.isdigit() else p).capitalize() for p in parts)

    return _distinct(names, spell)


def _distinct(names: Iterable[str], join: Callable[[list[str]], str]) -> dict[str, str]:
    """Names that would clash all get a tag, so that none depends on their order."""
    words = {name: _words(name) for name in names}
    uses = Counter(map(join, words.values()))
    return {
        name: join(own if own and uses[join(own)] == 1 else [*own, _tag(name)])
        for name, own in words.items()
    }


def _words(name: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.findall("[a-z0-9]+", plain.lower()[:_LONGEST])


def _tag(name: str) -> str:
    return "".join(chr(ord("a") + byte % 26) for byte in sha256(name.encode()).digest()[:6])
