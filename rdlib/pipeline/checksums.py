"""SHA-256 of files and folders. That of a large file is remembered until the file changes."""

import hashlib
import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

CACHE = Path(".snakemake", "rdlib")
_BYTES_WORTH_REMEMBERING = 4_000_000
_CLOCK_TICK = 2  # seconds, on the coarsest file systems


def digest(value: Any) -> str:
    """The SHA-256 of plain values as JSON. The order of keys counts."""
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def checksum(path: Path) -> str:
    """What sha256sum gives for a file; for a folder, a digest of its files' names and checksums."""
    if path.is_dir():
        return digest({str(file.relative_to(path)): checksum(file) for file in files_in(path)})
    status = path.stat()
    # A second write within one tick of the clock would leave no trace in the file's times.
    if status.st_size < _BYTES_WORTH_REMEMBERING or time.time() - status.st_ctime < _CLOCK_TICK:
        return _sha256(path)
    # Unlike mtime, ctime cannot be set back.
    state = [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]
    return remembered(str(path), state, lambda: _sha256(path))


def small_checksums(folder: Path) -> dict[str, str]:
    """Of many small files, by their paths within `folder`. Quicker than `checksum` of each."""
    return {
        name: hashlib.sha256((folder / name).read_bytes()).hexdigest()
        for name in sorted(_names_in(folder))
    }


def files_in(path: Path) -> list[Path]:
    """The file itself, or a folder's files at any depth, less the hidden ones."""
    return sorted(path / name for name in _names_in(path)) if path.is_dir() else [path]


def _names_in(folder: Path) -> Iterator[str]:
    for place, subfolders, names in os.walk(folder, followlinks=True):
        subfolders[:] = [name for name in subfolders if not name.startswith((".", "__pycache__"))]
        within = os.path.relpath(place, folder)
        prefix = "" if within == os.curdir else within + os.sep
        yield from (prefix + name for name in names if not name.startswith("."))


def remembered(topic: str, state: Any, compute: Callable[[], Any], cache: Path = CACHE) -> Any:
    """The result of `compute`, from the cache if it was stored there under the same `state`."""
    entry = cache / f"{digest(topic)[:32]}.json"
    with suppress(OSError, ValueError):  # a lost or damaged entry only costs time
        stored_state, value = json.loads(entry.read_bytes())
        if stored_state == state:
            return value
    value = compute()
    with suppress(OSError):  # as where Snakemake has not run, and its folder is absent
        cache.mkdir(exist_ok=True)
        partial = entry.with_suffix(f".{os.getpid()}")
        partial.write_text(json.dumps([state, value]))
        partial.replace(entry)
    return value


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
