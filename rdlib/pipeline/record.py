"""The run record: when and where each job ran, and what it cost. Results hold none of this."""

import json
import os
import platform
import resource
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

from rdlib import __version__
from rdlib.io.atomic import write_text
from rdlib.pipeline.step import Step


@dataclass(frozen=True)
class JobRecord:
    stage: str
    study: str  # empty for the index
    status: str  # ok or failed
    message: str  # why it failed
    started: str  # ISO 8601, in UTC
    wall_seconds: float
    cpu_seconds: float
    peak_memory_mb: float
    threads: int
    host: str
    system: str
    cores: int | None  # of the host
    python: str
    rd_pipeline: str


def write_record(step: Step, started: float, failure: str) -> None:
    """Record this process as the job that ran `step`."""
    usage, shared = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    peak_bytes = usage.ru_maxrss if sys.platform == "darwin" else usage.ru_maxrss * 1024
    record = JobRecord(
        stage=step.stage,
        study=step.study,
        status="failed" if failure else "ok",
        message=failure,
        started=datetime.fromtimestamp(started, UTC).isoformat(timespec="seconds"),
        wall_seconds=round(time.time() - started, 2),
        cpu_seconds=round(sum(one.ru_utime + one.ru_stime for one in (usage, shared)), 2),
        peak_memory_mb=round(peak_bytes / 1e6, 1),
        threads=int(os.environ.get("OMP_NUM_THREADS", "1")),
        host=platform.node(),
        system=f"{platform.system()} {platform.release()} {platform.machine()}",
        cores=os.cpu_count(),
        python=platform.python_version(),
        rd_pipeline=__version__,
    )
    write_text(step.record, json.dumps(asdict(record), indent=1) + "\n")


def read_record(path: Path) -> JobRecord | None:
    with suppress(OSError, ValueError, TypeError):
        return JobRecord(**json.loads(path.read_bytes()))
    return None


def run_record(steps: Iterable[Step]) -> dict[Step, JobRecord]:
    """The last run of each of `steps`. One whose record was deleted is left out."""
    return {step: record for step in steps if (record := read_record(step.record))}
