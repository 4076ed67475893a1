"""Match the column names that a user asks for with a file's header."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from rdlib.errors import RDError, suggestion


def tidy_name(name: str) -> str:
    """Without the differences that nobody can see."""
    visible = re.sub("[\ufeff\u200b\u200e\u200f]", "", unicodedata.normalize("NFC", name))
    return " ".join(visible.split())


def unique_names(header: Sequence[str]) -> list[str]:
    """A name for every column. One that is absent or repeated is told by its position."""
    names = [tidy_name(name) for name in header]
    counts = Counter(names)
    return [
        f"column {position}"
        if not name
        else f"{name} (column {position})"
        if counts[name] > 1
        else name
        for position, name in enumerate(names, start=1)
    ]


def find_column(name: str, header: Sequence[str]) -> int:
    """The position of `name`: an exact match, or else one up to spaces and letter case."""
    wanted, tidy, unique = tidy_name(name), [tidy_name(n) for n in header], unique_names(header)
    for key, candidates in (
        (wanted, tidy),
        (wanted.casefold(), [candidate.casefold() for candidate in tidy]),
        (wanted, unique),
    ):
        found = [position for position, candidate in enumerate(candidates) if candidate == key]
        if len(found) == 1:
            return found[0]
        if found:
            choices = " or ".join(f'"{unique[position]}"' for position in found[:6])
            raise RDError(
                f'the name "{name}" is ambiguous, since the header has duplicates of it. '
                f"Rename one in the file, or ask for {choices}."
            )
    raise RDError(f'there is no column "{name}". {suggestion(name, filter(None, tidy))}')
