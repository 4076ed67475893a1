"""The one error that rdlib raises for bad input, and help in wording it."""

from collections.abc import Iterable
from difflib import get_close_matches


class RDError(ValueError):
    """Input that cannot be analysed. The message names the thing, the cause and the remedy."""


def suggestion(name: str, known: Iterable[object]) -> str:
    """A sentence that offers the known name nearest to `name`, or lists the known names."""
    names = {str(candidate).casefold(): str(candidate) for candidate in known}
    if near := get_close_matches(str(name).casefold(), names, n=1):
        return f'Did you mean "{names[near[0]]}"?'
    shown = [f'"{candidate}"' for candidate in list(names.values())[:12]]
    return f"Choose from {', '.join(shown)}{', …' if len(names) > len(shown) else ''}."


def about_study(name: str, message: str) -> str:
    return "\n".join(f'Study "{name}": {line}' for line in message.splitlines())
