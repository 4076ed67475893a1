"""The threads, memory and time that a job asks for. All grow with its input."""

from dataclasses import dataclass
from math import ceil
from pathlib import Path

from rdlib.pipeline.forking import MOST_PROCESSES
from rdlib.pipeline.graph import STAGES
from rdlib.pipeline.job import Job
from rdlib.pipeline.sizes import shape_of, size_mb

_MB_WORTH_TWO_THREADS = 20
_CORES_FOR_TWO_THREADS = 4
_BASE_MEMORY_MB = 1000
_BASE_MINUTES = 10
_MEMORY_PER_MB = 8  # of a file whose rows are not counted
_MEMORY_PER_TEXT_MB = 3
_BYTES_A_VALUE = 8
_INGEST_BYTES_A_ROW = 30  # beside the values: the rows' numbers and order
_STAGE_BYTES_A_ROW = 110  # and a sample with its fits
_MB_PER_MINUTE = 20
_UNCOMPRESSED = {".csv", ".tsv", ".txt", ".dta", ".sas7bdat", ".xpt"}
_COMPRESSION = 4  # assumed of any other format


@dataclass(frozen=True)
class Resources:
    threads: int
    mem_mb: int
    runtime: int  # minutes


def resources(
    job: Job, data: Path | None, attempt: int = 1, cores: int | None = None, studies: int = 1
) -> Resources:
    """For `job` of a study of the file `data`, among so many `studies` that share the `cores`.

    Each further attempt asks for twice the memory and time.
    """
    size, memory = 0.0, 0.0
    if data and STAGES[job.step.stage].reads_rows:
        size, memory = _input_and_memory_mb(job, data)
    scale = 2 ** (attempt - 1)
    return Resources(
        threads=_threads(job, size, cores, studies),
        mem_mb=scale * ceil(_BASE_MEMORY_MB + memory),
        runtime=scale * ceil(_BASE_MINUTES + size / _MB_PER_MINUTE),
    )


def _threads(job: Job, size: float, cores: int | None, studies: int) -> int:
    if STAGES[job.step.stage].shares_work:
        return MOST_PROCESSES if cores is None else max(min(cores // studies, MOST_PROCESSES), 1)
    # On few cores, running two jobs gains more than giving one job two threads. The jobs that read
    # the user's data are the exception: all others wait for them.
    has_room = job.data is not None or cores is None or cores >= _CORES_FOR_TWO_THREADS
    return 2 if size > _MB_WORTH_TWO_THREADS and has_room else 1


def _input_and_memory_mb(job: Job, data: Path) -> tuple[float, float]:
    """By the stored rows or, until there are any, by the user's file as if all its rows stayed."""
    stored = job.step.folder / "data.parquet"
    if job.data is None:
        source, used, bytes_a_row = stored if stored.exists() else data, None, _STAGE_BYTES_A_ROW
    else:
        used = {name for names in job.settings["roles"].values() for name in names}
        source, bytes_a_row = data, _INGEST_BYTES_A_ROW

    suffix = source.suffix.lower()
    size = size_mb(source) * (1 if suffix in _UNCOMPRESSED or source == stored else _COMPRESSION)
    if (shape := shape_of(source, used)) is None:
        return size, _MEMORY_PER_MB * size
    values = _BYTES_A_VALUE * shape.rows * shape.columns / 1e6
    # Only Parquet says how much of it is text.
    text = size if suffix in _UNCOMPRESSED else shape.text_bytes / 1e6
    return max(size, values), bytes_a_row * shape.rows / 1e6 + values + _MEMORY_PER_TEXT_MB * text
