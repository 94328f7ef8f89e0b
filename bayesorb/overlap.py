"""Importing what a fit will need later, while XLA compiles and Python would only wait.

The imports stay on the main thread: two threads that import at once can meet half-made modules.
"""

import importlib
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

T = TypeVar("T")

_wanted: list[str] = []


def import_when_idle(*modules: str) -> None:
    """If nothing is compiled, these are left to whatever first uses them."""
    _wanted.extend(name for name in modules if name not in sys.modules and name not in _wanted)


def while_importing(work: Callable[[], T]) -> T:
    """The result of `work`, which must run outside Python's lock for anything to be gained."""
    if not _wanted or threading.current_thread() is not threading.main_thread():
        return work()
    with ThreadPoolExecutor(1) as thread:
        working = thread.submit(copy_context().run, work)
        while _wanted and not working.done():
            importlib.import_module(_wanted.pop(0))
        return working.result()
