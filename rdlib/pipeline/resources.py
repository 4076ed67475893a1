"""The threads, memory and time that a job asks for. All grow with its input."""

from dataclasses import dataclass
from math import ceil
from pathlib import Path

from rdlib.pipeline.checksums import files_in
from rdlib.pipeline.forking import MOST_PROCESSES
from rdlib.pipeline.graph import STAGES
from rdlib.pipeline.job import Job

_MB_WORTH_TWO_THREADS = 20
_CORES_FOR_TWO_THREADS = 4
_BASE_MEMORY_MB = 1000
_BASE_MINUTES = 10
_MEMORY_PER_MB = 8  # of a file that is read whole
_MEMORY_PER_MB_IN_BATCHES = 4
_BYTES_A_VALUE = 8
_INGEST_BYTES_A_ROW = 30  # beside the values: the rows' numbers and order
_STAGE_BYTES_A_ROW = 110  # and a sample with its fits
_MB_WORTH_COUNTING_ROWS = 50  # since loading Arrow would delay a small run
_MB_PER_MINUTE = 20
_UNCOMPRESSED = {".csv", ".tsv", ".txt", ".dta", ".sas7bdat", ".xpt"}
_IN_BATCHES = {".csv", ".tsv", ".txt", ".dta", ".parquet", ".pq"}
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
    if job.data is None and stored.exists():
        size = _size_mb(stored)
        if shape := _parquet_shape(stored):
            rows, columns = shape
            return size, rows * (_STAGE_BYTES_A_ROW + _BYTES_A_VALUE * columns) / 1e6
        return size, _MEMORY_PER_MB * size

    suffix = data.suffix.lower()
    size = _size_mb(data) * (1 if suffix in _UNCOMPRESSED else _COMPRESSION)
    if job.data is None or not (suffix in _IN_BATCHES or data.is_dir()):
        return size, _MEMORY_PER_MB * size
    if shape := _parquet_shape(data):
        columns = len({name for names in job.settings["roles"].values() for name in names})
        return size, shape[0] * (_INGEST_BYTES_A_ROW + _BYTES_A_VALUE * columns) / 1e6
    return size, _MEMORY_PER_MB_IN_BATCHES * size


def _parquet_shape(path: Path) -> tuple[int, int] | None:
    """The rows and columns of a large Parquet file; None for anything else."""
    if not path.is_file() or _size_mb(path) < _MB_WORTH_COUNTING_ROWS:
        return None
    from pyarrow import ArrowException, parquet

    try:
        about = parquet.read_metadata(path)
    except (ArrowException, OSError):  # if that is a fault, the job will report it
        return None
    return about.num_rows, about.num_columns


def _size_mb(path: Path) -> float:
    return sum(file.stat().st_size for file in files_in(path) if file.exists()) / 1e6
