"""How JAX is run: in float64, and compiled once for each shape of problem."""

import functools
import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import ContextVar, copy_context
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import jax
import numpy as np
from jax.stages import Compiled
from jax.tree_util import PyTreeDef
from threadpoolctl import ThreadpoolController

from bayesorb import cache, single_kernel
from bayesorb.arrays import Array
from bayesorb.single_kernel import Shapes

P = ParamSpec("P")
T = TypeVar("T")

_core_limit: ContextVar[int | None] = ContextVar("core_limit", default=None)
_found_by_jax: ContextVar[threading.Event | None] = ContextVar("found_by_jax", default=None)

_NUMBERS_IN_CACHE = 100_000
_MOST_LIGHT_NUMBERS = 300_000  # in the arguments of a program that is compiled lightly


def available_cores() -> int:
    if (limit := _core_limit.get()) is not None:
        return limit
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *_cpu_quotas(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))])


@functools.cache
def _cpu_quotas(membership: Path, root: Path) -> list[int]:
    """In whole cores: those of this process's control groups and their parents, as a container's.

    A container may see its own group as the root, and so lack the folders below it.
    """
    try:
        groups = [line.split(":", 2) for line in membership.read_text().splitlines()]
        files: list[list[Path]] = []
        for _, controllers, path in groups:
            group = Path(path.lstrip("/"))
            for level in (group, *group.parents):
                if not controllers:  # version 2
                    files.append([root / level / "cpu.max"])
                elif "cpu" in controllers.split(","):
                    folder = root / "cpu" / level
                    files.append([folder / "cpu.cfs_quota_us", folder / "cpu.cfs_period_us"])
    except (OSError, ValueError):
        return []
    quotas = []
    for paths in files:
        with suppress(OSError, ValueError):  # no quota is "max", or -1
            quota_us, period_us = map(int, " ".join(file.read_text() for file in paths).split())
            if quota_us > 0:
                quotas.append(math.ceil(quota_us / period_us))
    return quotas


def on_all_cores(function: Callable[..., T], *arguments: Iterable[object]) -> list[T]:
    """As `map`, in threads. That gains only while `function` is in NumPy or a compiled program."""
    return list(each_on_all_cores(function, *arguments))


def each_on_all_cores(function: Callable[..., T], *arguments: Iterable[object]) -> Iterator[T]:
    """The same, with each result given as soon as it is there."""
    if (cores := available_cores()) == 1:
        return map(function, *arguments)
    context = copy_context()

    def call(*own: object) -> T:
        return context.copy().run(on_one_core, function, *own)

    return _threads(cores).map(call, *arguments)


@functools.cache
def _threads(count: int) -> ThreadPoolExecutor:
    """They last, since the C library keeps a heap for each new thread, and seldom frees it."""
    return ThreadPoolExecutor(count)


def cached_slices(count: int, numbers_each: int) -> list[slice]:
    """Of `count` items, with so few in each slice that they stay in the processor's cache."""
    size = _NUMBERS_IN_CACHE // max(numbers_each, 1) + 1
    return [slice(first, first + size) for first in range(0, count, size)]


def on_one_core(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Call `function` with no threads of its own, as when a cluster has a task on every core."""
    token = _core_limit.set(1)
    try:
        return function(*args, **kwargs)
    finally:
        _core_limit.reset(token)


def host_device() -> jax.Device:
    """Where all but vectorised chains run: the CPU, unless JAX was started without it."""
    try:
        return jax.devices("cpu")[0]
    except RuntimeError:
        return jax.devices()[0]


def float64(function: Callable[P, T]) -> Callable[P, T]:
    """Run `function` in JAX's 64-bit mode, leaving the caller's own setting alone."""

    @functools.wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> T:
        with jax.enable_x64(True):
            return function(*args, **kwargs)

    return wrapped


@functools.cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own)

    return ThreadpoolController()


def one_blas_thread(function: Callable[P, T]) -> Callable[P, T]:
    """Run `function` with BLAS on one thread. On small matrices more only fight over the cores."""

    @functools.wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> T:
        with _thread_pools().limit(limits=1, user_api="blas"):
            return function(*args, **kwargs)

    return wrapped


class Program:
    """A pure function of pytrees, compiled once for each structure and shape of its arguments.

    Data are arguments, never constants, so new data of the same shape reuse the executable.
    Results come back as NumPy arrays. A `light` program does too little work to repay LLVM's
    optimisation, unless its arguments are large.
    """

    def __init__(self, function: Callable[..., object], light: bool = False) -> None:
        self._function, self._light = function, light
        self._executables: dict[tuple[PyTreeDef, Shapes, str], Compiled] = {}
        self._from_disk: set[Compiled] = set()
        self._lock = threading.Lock()
        self.__doc__ = function.__doc__

    @property
    def compilations(self) -> int:
        """How many times this process has compiled the function, or loaded it."""
        return len(self._executables)

    def __call__(self, *args: object) -> Any:
        return self.holding()(*args)

    def prepare(self, *args: object) -> None:
        """Start compiling for such arguments, if there is a core to spare. A call waits for it."""

        @float64
        def load() -> None:
            leaves = [np.asarray(leaf) for leaf in jax.tree.leaves(args)]
            with suppress(Exception):  # the call will raise it again
                self._executable(jax.tree.structure(args), leaves, host_device())

        if available_cores() > 1:
            threading.Thread(target=load).start()

    @float64
    def holding(self, *held: object, device: jax.Device | None = None) -> Callable[..., Any]:
        """The function with its first arguments already on `device` (default: `host_device`).

        Every call of the result must pass the remaining arguments in the same shapes.
        """
        device = device or host_device()
        held_leaves = jax.device_put([np.asarray(x) for x in jax.tree.leaves(held)], device)
        executable = None

        @float64
        def call(*args: object) -> object:
            nonlocal executable
            leaves = held_leaves + [np.asarray(leaf) for leaf in jax.tree.leaves(args)]
            if executable is None:
                executable = self._executable(jax.tree.structure((*held, *args)), leaves, device)
            tried = executable  # other threads may replace it meanwhile
            try:
                return jax.tree.map(np.asarray, tried(*leaves)[0])
            except jax.errors.JaxRuntimeError:
                if tried not in self._from_disk:
                    raise
            # A stored program can load and yet lack its kernels, which shows only when it is run.
            executable = self._executable(jax.tree.structure((*held, *args)), leaves, device, tried)
            return jax.tree.map(np.asarray, executable(*leaves)[0])

        return call

    def _executable(
        self,
        structure: PyTreeDef,
        leaves: Sequence[Array],
        device: jax.Device,
        broken: Compiled | None = None,
    ) -> Compiled:
        """From memory, from the cache or from the compiler; but never the `broken` one."""
        placement = jax.sharding.make_single_device_sharding(device)
        shapes = tuple(jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=placement) for x in leaves)
        signature = structure, shapes, cache.jax_settings()

        def flat(*values: jax.Array) -> object:
            return self._function(*jax.tree.unflatten(structure, values))

        with self._lock:
            executable = self._executables.get(signature)
            if executable is not None and executable is not broken:
                return executable
            light = self._light and sum(x.size for x in leaves) <= _MOST_LIGHT_NUMBERS
            sizes = [(x.shape, x.dtype.name) for x in shapes]
            key = cache.key_of(self._function, structure, str(device), sizes, light)
            executable = None if broken else cache.read(key, device)
            if executable is not None:
                self._from_disk.add(executable)
            else:
                if broken:
                    cache.discard(key)
                _found_by_jax.set(found := threading.Event())
                executable = _compile(flat, shapes, device.platform, light)
                if not found.is_set():
                    cache.write(key, executable)
            self._executables[signature] = executable
            return executable


def light_program(function: Callable[..., object]) -> Program:
    return Program(function, light=True)


def _note_jax_cache_hit(event: str, **details: str | int) -> None:
    """What comes from JAX's own persistent cache loses its kernels if it is serialised again."""
    if event == "/jax/compilation_cache/cache_hits" and (found := _found_by_jax.get()):
        found.set()


jax.monitoring.register_event_listener(_note_jax_cache_hit)


def _compile(
    function: Callable[..., object], shapes: Shapes, platform: str, light: bool
) -> Compiled:
    """To a single CPU kernel where XLA allows it, and in the ordinary way otherwise."""
    if platform == "cpu" and single_kernel.usable():
        kernel = single_kernel.compiled(function, shapes, light)
        if kernel is not None:
            return kernel
    return jax.jit(lambda *values: (function(*values), None)).lower(*shapes).compile()
