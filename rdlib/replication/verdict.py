"""What `rdlib verify` prints of its findings."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePosixPath

from rdlib.replication.findings import Findings
from rdlib.replication.tolerance import Tolerance

_LINES_A_FILE = 10
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def verdict(findings: Findings, tolerance: Tolerance) -> Iterator[str]:
    yield from _listing("Warning", findings.warnings)
    if findings.unconfirmed:
        yield (
            "Warning: these files are NOT CONFIRMED. They differ from the rerun's, which other "
            "software or rounding may explain, and so may an edit. To see the rerun's own, use "
            "--keep DIR; to check these, install the package's own versions, as its README says."
        )
        yield from _by_folder(findings.unconfirmed)
    yield from _listing("Differs", findings.failures)
    yield from corrected(findings.corrections)
    compared = f"{findings.numbers:,} numbers in {len(findings.tables)} tables"
    if findings.failures:
        count = sum(map(len, findings.failures.values()))
        yield (
            f"NOT VERIFIED: {count:,} difference(s) in {len(findings.failures)} file(s), "
            f"on comparing {compared} ({tolerance})."
        )
        return
    agreement = f"all {compared} agree ({tolerance})."
    if findings.unconfirmed:
        yield (
            f"Only partly verified: {agreement} But {len(findings.unconfirmed)} other file(s), "
            "named above, are NOT CONFIRMED."
        )
    elif findings.exports:
        exports = f"{findings.exports} reports, exported tables and figures"
        yield f"Verified: {agreement} So do {exports}."
    else:
        yield f"Verified: {agreement}"


def corrected(corrections: Mapping[str, list[str]]) -> Iterator[str]:
    for study, names in corrections.items():
        yield (
            f'Study "{study}" was packed before corrections that fit its design or its file, any '
            "of which may be the cause. The manual's docs/corrections.md says what to do:"
        )
        yield from (f"  Correction: {name}" for name in names)


def _listing(heading: str, found: Mapping[str, list[str]]) -> Iterator[str]:
    for file, lines in found.items():
        yield f"{heading}: {file}"
        yield from (f"  {' '.join(line.splitlines())}" for line in lines[:_LINES_A_FILE])
        if len(lines) > _LINES_A_FILE:
            yield f"  … and {len(lines) - _LINES_A_FILE:,} more"


def _by_folder(names: Iterable[str]) -> Iterator[str]:
    folders: dict[PurePosixPath, list[str]] = {}
    for path in map(PurePosixPath, names):
        folders.setdefault(path.parent, []).append(path.name)
    yield from (f"  {folder}/: {', '.join(files)}" for folder, files in folders.items())


def printable(text: str) -> str:
    """Replace control characters, with which a package's text could command the terminal."""
    return _CONTROL.sub("?", text)


def say(*lines: str) -> None:
    print(*(printable(" ".join(line.splitlines())) for line in lines), sep="\n", flush=True)
