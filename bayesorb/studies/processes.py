"""Running independent tasks on this machine's cores, where Dask is not installed."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from typing import TypeVar

from bayesorb.runtime import on_one_core

Shared = TypeVar("Shared")
Result = TypeVar("Result")


def in_processes(
    function: Callable[[Shared, int], Result], shared: Shared, indices: Sequence[int], workers: int
) -> Iterator[tuple[int, Result | BaseException]]:
    """Each worker is a pool of its own, so that one which dies takes only its task with it."""
    waiting = list(reversed(indices))
    running: dict[Future[Result], tuple[int, ProcessPoolExecutor]] = {}

    def start(pool: ProcessPoolExecutor | None) -> None:
        if not waiting:
            return pool.shutdown() if pool else None
        pool = pool or ProcessPoolExecutor(
            1, multiprocessing.get_context("spawn"), _end_with_parent
        )
        index = waiting.pop()
        running[pool.submit(on_one_core, function, shared, index)] = index, pool

    try:
        for _ in range(workers):
            start(None)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                (index, pool), error = running.pop(future), future.exception()
                start(None if error else pool)
                yield index, error or future.result()
    finally:
        for _, pool in running.values():
            pool.shutdown(wait=False, cancel_futures=True)


def _end_with_parent() -> None:
    def watch() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
