"""Work on the two sides at once, with results that do not depend on the number of threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_ROWS_WORTH_A_THREAD = 200_000


def thread_budget() -> int:
    """OMP_NUM_THREADS, which Snakemake sets to a rule's threads, or else the number of cores."""
    setting = os.environ.get("OMP_NUM_THREADS", "")
    return int(setting) if setting.isdigit() else os.cpu_count() or 1


def on_both(
    work: Callable[[Item], Result], pair: tuple[Item, Item], rows: int
) -> tuple[Result, Result]:
    """Apply `work` to both items, in two threads if `rows` is large and the budget allows."""
    if rows < _ROWS_WORTH_A_THREAD or thread_budget() < 2:
        return work(pair[0]), work(pair[1])
    with ThreadPoolExecutor(1) as pool:
        second = pool.submit(work, pair[1])
        return work(pair[0]), second.result()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def serial_blas() -> AbstractContextManager[object]:
    """Hold BLAS to one thread: it would otherwise split a sum, and round it, by thread count."""
    return _controller().limit(limits=1, user_api="blas")
