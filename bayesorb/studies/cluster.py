"""Running many independent tasks on Dask."""

import gc
import importlib.util
import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from functools import partial
from pkgutil import resolve_name
from time import sleep
from typing import TYPE_CHECKING, Generic, TypeVar

from bayesorb.errors import InputError
from bayesorb.runtime import available_cores, on_one_core
from bayesorb.studies.processes import in_processes
from bayesorb.version import __version__

if TYPE_CHECKING:
    from distributed import Client, LocalCluster

_CONNECT_TIMEOUT_S = 10
_POLL_S = 1.0  # between looks at which workers there are
_VERSION = "bayesorb.version:__version__"

Shared = TypeVar("Shared")
Result = TypeVar("Result")


def has_dask() -> bool:
    return importlib.util.find_spec("distributed") is not None


def run_tasks(
    function: Callable[[Shared, int], Result],
    shared: Shared,
    indices: Sequence[int],
    scheduler: str | None,
    workers: int | None,
    without_dask: bool = False,
) -> Iterator[tuple[int, Result | BaseException]]:
    """Each index with `function(shared, index)`, or the exception that lost it, as they finish.

    They run on `scheduler`'s cluster, or else on a local one of `workers` processes. With
    `workers=0`, or by default if Dask is not installed, they run in this process. Local
    work that is `without_dask` goes to plain processes, which are always to be had.

    Only a task that kills its workers is lost. A fault of the cluster itself raises InputError.
    """
    if not indices:
        return
    if scheduler is None and without_dask and workers != 0:
        yield from in_processes(function, shared, indices, workers or available_cores())
        return
    if scheduler is None and (workers == 0 or (workers is None and not has_dask())):
        yield from ((index, function(shared, index)) for index in indices)
        return
    if not has_dask():
        raise InputError("a cluster needs Dask; install it with the extra: pip install '.[dask]'")
    with ExitStack() as stack:
        cluster = scheduler or stack.enter_context(_local_cluster(workers, len(indices)))
        client = stack.enter_context(_connect(cluster))
        try:
            yield from _results(client, function, shared, indices, local=not scheduler)
        except Exception as error:
            # A client with no scheduler fails in many ways.
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            _close_quietly(client)
            raise InputError(
                "the Dask scheduler was lost; what was finished is saved, so start it again and "
                "run the same command to resume"
            ) from None


def _local_cluster(workers: int | None, tasks: int) -> "LocalCluster":
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=min(workers or available_cores(), tasks),
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )


def _connect(cluster: "str | LocalCluster") -> "Client":
    from distributed import Client

    # A client that failed to connect closes itself when it is collected. If that happens while
    # another is starting, each waits for the other.
    gc.collect()
    try:
        # A default client that loses its scheduler stays in Dask's global configuration, and
        # xarray can then write no file in this process.
        return Client(cluster, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        if str(cluster).startswith(("tls:", "wss:")) or "encryption" in str(error):
            raise InputError(
                f"no TLS connection could be made to {cluster!r}; give a running scheduler's "
                "tls:// address, and set `ca-file`, `client.cert` and `client.key` under "
                "`distributed.comm.tls` in Dask's configuration"
            ) from None
        raise InputError(
            f"no Dask scheduler answers at {cluster!r}; start one with `dask scheduler`, "
            "or leave out --scheduler"
        ) from None


def _close_quietly(client: "Client") -> None:
    """A client that is closed while it tries to reconnect logs a page of tracebacks."""
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        client.close()
    finally:
        logger.setLevel(level)


def _results(
    client: "Client",
    function: Callable[[Shared, int], Result],
    shared: Shared,
    indices: Sequence[int],
    local: bool,
) -> Iterator[tuple[int, Result | BaseException]]:
    from distributed import KilledWorker, wait

    members = _Members(client, function.__module__)
    if not local:  # a local cluster runs this very installation
        members.check_scheduler()
        members.await_workers()
    # A task, not scattered data: the scheduler can then make it again if a worker dies.
    held = client.submit(_Opaque(shared).open, pure=False)
    futures = {client.submit(on_one_core, function, held, i, pure=False): i for i in indices}
    while futures:
        with client.as_current(), suppress(TimeoutError):
            wait(list(futures), _POLL_S, return_when="FIRST_COMPLETED")
        done = [future for future in futures if future.done()]
        if any(future.cancelled() for future in done):
            raise CancelledError  # as every pending task is, when the connection goes
        if not local:  # one may have joined since, and made these results
            members.check_workers()
        for future in done:
            try:
                error = future.exception(_POLL_S)
                result = error or future.result(_POLL_S)
            except TimeoutError:  # its worker has just gone, and it will be made again
                continue
            if error and (held.status == "error" or not isinstance(error, KilledWorker)):
                raise InputError(
                    f"the Dask cluster could not run the work ({_in_a_line(error)}); see the logs "
                    "of its scheduler and workers, then run the same command to resume"
                )
            yield futures.pop(future), result


def _in_a_line(error: BaseException) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split()):.160}"


class _Members:
    """Checks that a cluster's scheduler and workers have this bayesorb, and can import `module`.

    Dask sends functions by name and compares only its own libraries' versions. A worker that
    cannot import a task shuts down without a word to the client.
    """

    def __init__(self, client: "Client", module: str) -> None:
        self._client, self._module = client, module
        self._checked: set[str] = set()
        self._waiting = False

    def check_scheduler(self) -> None:
        """It unpickles the tasks, so it needs what the workers need."""
        self._check("the Dask scheduler", self._client.run_on_scheduler)

    def await_workers(self) -> None:
        while not self.check_workers():
            sleep(_POLL_S)

    def check_workers(self) -> bool:
        """Check those that are new. Whether there is any; if not, the user is told."""
        present = set(self._client.nthreads())
        for address in sorted(present - self._checked):
            with suppress(OSError):  # it has just gone
                self._check(f"the Dask worker {address}", partial(self._run_on, address))
                self._checked.add(address)
        usable = bool(present & self._checked)
        if not usable and not self._waiting:
            print(
                "The Dask scheduler has no workers. Waiting for one: start it with "
                f"`dask worker {self._client.scheduler.address}`.",
                file=sys.stderr,
                flush=True,
            )
        self._waiting = not usable
        return usable

    def _run_on(self, address: str, function: Callable[[str], object], name: str) -> object:
        return self._client.run(function, name, workers=[address])[address]

    def _check(self, who: str, run: Callable[[Callable[[str], object], str], object]) -> None:
        cure = f"install bayesorb {__version__} there and start it again"
        try:  # by a function of the standard library, which they can all unpickle
            version = run(resolve_name, _VERSION)
            if version == __version__:
                run(resolve_name, f"{self._module}:__name__")
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"{who} cannot import bayesorb ({_in_a_line(error)}); {cure}"
            ) from None
        if version != __version__:
            raise InputError(f"{who} has bayesorb {version}, which is another version; {cure}")


class _Opaque(Generic[Shared]):
    """Keeps Dask from looking inside what it carries."""

    def __init__(self, content: Shared) -> None:
        self._content = content

    def open(self) -> Shared:
        return self._content
