"""Run one job, read as JSON from standard input, in a process of its own."""

import errno
import faulthandler
import logging
import os
import sys
import threading
import time
from contextlib import suppress

from rdlib.errors import RDError, about_study
from rdlib.pipeline.collector import rare_collections
from rdlib.pipeline.job import Job
from rdlib.pipeline.progress import PROGRESS_THREAD, log
from rdlib.pipeline.record import write_record
from rdlib.pipeline.stamps import ingredients, write_stamp
from rdlib.pipeline.step import Step

PROGRESS_INTERVAL = 10  # seconds
# BLAS would split a sum, and so round it, by its number of threads.
_BLAS_THREADS = (
    "OPENBLAS_NUM_THREADS",
    "GOTO_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def run_job(job: Job) -> int:
    """The exit status. The reason for a failure goes in the record, where Snakemake finds it."""
    started, failure, bad_input = time.time(), "", False
    try:
        _open_log(job.step)
        _run_stage(job)
    except Exception as error:
        failure = about(job.step, explain(error, job.step))
        bad_input = isinstance(error, RDError)
        logging.getLogger().error(failure, exc_info=not bad_input)
    try:
        write_record(job.step, started, failure)
    except OSError as error:
        # Libraries report a full disk in many ways, so it was probably behind a failure above.
        if not bad_input:
            failure = about(job.step, explain(error, job.step))
        print(failure, file=sys.stderr)
    return 1 if failure else 0


def about(step: Step, message: str) -> str:
    return about_study(step.study, message) if step.study else message


def explain(error: Exception, step: Step) -> str:
    if isinstance(error, RDError):
        return str(error)
    code = error.errno if isinstance(error, OSError) else None
    if isinstance(error, MemoryError) or code == errno.ENOMEM:
        return (
            f"{step.stage} ran out of memory. Run one job at a time with --cores 1, "
            "or use a machine with more memory."
        )
    if code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{step.stage} found no room on the disk. Free some space and run again."
    if isinstance(error, OSError) and error.filename:
        return f"{step.stage} cannot use {error.filename}: {error.strerror}."
    return (
        f"{step.stage} met a fault in rd-pipeline ({type(error).__name__}). "
        f"Please report it, with the details in {step.log}."
    )


def _run_stage(job: Job) -> None:
    job.step.stamp.unlink(missing_ok=True)
    used = ingredients(job)  # first, so that an edit during the run leaves the results stale
    from rdlib.io.store import FolderStore  # it loads BLAS, whose threads `main` must set first

    job.run(FolderStore(job.step.folder))
    write_stamp(job.step, used)


def _open_log(step: Step) -> None:
    """Send every message to the job's log, and rdlib's warnings and progress to the terminal."""
    step.log.parent.mkdir(parents=True, exist_ok=True)
    file = step.log.open("w", encoding="utf-8", errors="backslashreplace")
    logging.basicConfig(stream=file, format="%(asctime)s %(levelname)s %(message)s")
    logging.captureWarnings(True)
    logging.raiseExceptions = False  # a full disk is reported once, not for each line
    faulthandler.enable(file)
    log.setLevel(logging.INFO)
    log.info("Started %s", step)
    log.addHandler(terminal := Terminal(step))
    threading.Thread(target=terminal.show_progress, name=PROGRESS_THREAD, daemon=True).start()


class Terminal(logging.Handler):
    """Shows a warning at once and, in a long stage, what it is working on."""

    def __init__(self, step: Step) -> None:
        super().__init__()
        self.step = step
        self.task = ""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self._show(f"warning: {record.getMessage()}")
        else:
            self.task = f" ({record.getMessage()})"

    def show_progress(self) -> None:
        started = time.monotonic()
        while True:
            time.sleep(PROGRESS_INTERVAL)
            seconds = time.monotonic() - started
            self._show(f"{self.step.stage} is still running after {seconds:.0f} s{self.task}")

    def _show(self, message: str) -> None:
        with suppress(OSError):  # a closed terminal is no reason to stop
            sys.stderr.write(about(self.step, message) + "\n")


def main() -> None:
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    try:
        with rare_collections():
            status = run_job(Job.from_json(sys.stdin.read()))
    except KeyboardInterrupt:
        status = 130
    logging.shutdown()
    os._exit(status)  # every file is closed, and unloading the libraries takes time


if __name__ == "__main__":
    main()
