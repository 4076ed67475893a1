"""Share work among copies of this process, which start with its libraries already loaded."""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Sequence

from rdlib.core.threads import thread_budget
from rdlib.pipeline.progress import PROGRESS_THREAD

MOST_PROCESSES = 4
Task = Callable[[], None]


def run_shared(tasks: Sequence[Task]) -> None:
    """Run `tasks`, which write their own files, and deal them out in turn if there are cores."""
    count = max(min(thread_budget(), MOST_PROCESSES, len(tasks)), 1) if _can_fork() else 1
    own, *others = (tasks[start::count] for start in range(count))
    children = [_fork(share) for share in others]
    try:
        _run(own)
    finally:
        finished = [_succeeded(child) for child in children]
    for share, done in zip(others, finished, strict=True):
        if not done:  # so that the error, if it recurs, is raised here
            _run(share)


def _can_fork() -> bool:
    """A copy could wait for ever on a lock that another thread held, or on macOS's libraries."""
    threads = [thread for thread in threading.enumerate() if thread.name != PROGRESS_THREAD]
    return sys.platform == "linux" and len(threads) == 1


def _run(tasks: Sequence[Task]) -> None:
    for task in tasks:
        task()


def _fork(tasks: Sequence[Task]) -> int | None:
    """The id of a process that runs `tasks`; None if the system has no room for one."""
    parent = os.getpid()
    try:
        # Python's warning counts the idle threads of Arrow, which prepares them for a fork.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork()
    except OSError:
        return None
    if child == 0:
        try:
            for task in tasks:
                if os.getppid() == parent:  # once that is killed, the files are the next run's
                    task()
            os._exit(0)
        finally:
            os._exit(1)
    return child


def _succeeded(child: int | None) -> bool:
    try:
        return child is not None and os.waitpid(child, 0)[1] == 0
    except ChildProcessError:  # it has ended, but the program discards its children's statuses
        return False
