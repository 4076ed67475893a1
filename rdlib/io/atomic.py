"""Outputs that appear whole or not at all."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a temporary sibling of `path`, to fill as a file or a folder; rename it on success.

    The sibling keeps the extension, for writers that choose a format by it. Its name is fixed,
    so the next write clears whatever a killed process left behind.
    """
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.stem}.partial{path.suffix}")
    _remove(partial)
    try:
        yield partial
        if partial.is_dir():
            _remove(path)  # a rename cannot replace a folder that has content
        partial.replace(path)
    finally:
        _remove(partial)


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 with Unix line ends, on every platform."""
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
