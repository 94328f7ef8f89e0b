"""A whole program as one CPU kernel, where this version of XLA can do that.

An ODE step is hundreds of operations on six numbers each. XLA's CPU runtime schedules them one by
one, which costs far more than their arithmetic. The attribute that prevents it is not a stable
interface, and XLA answers what it dislikes by aborting. So a new JAX is first tried in a process of
its own, which is this file run as a script.
"""

import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.stages import Compiled

from bayesorb.arrays import Scalar
from bayesorb.cache import folder, key_of
from bayesorb.overlap import while_importing

Shapes: TypeAlias = tuple[jax.ShapeDtypeStruct, ...]

_PROVEN = {(0, 10), (0, 12)}  # versions of JAX that pass `make test`, and need no probe
_ATTRIBUTE = "xla_cpu_small_call"
# Operations that XLA can only run through its scheduler, never inside one kernel.
_NEEDS_SCHEDULER = ("stablehlo.custom_call", "stablehlo.sort", "stablehlo.fft")
_OPTIONS: dict[str, str | int] = {
    "xla_cpu_use_fusion_emitters": False,  # so that scatters become plain loops
    "xla_cpu_experimental_ynn_fusion_type": "",  # that library is reached through the scheduler
    "xla_disable_hlo_passes": "tree_reduction_rewriter",  # its windows are slow in a kernel
    "xla_backend_optimization_level": 1,  # LLVM's higher levels gain less than they cost
}
_OPTIONS_FROM = (0, 10)  # the version of JAX that is known to take them all
_LIGHT = {"xla_backend_optimization_level": 0}  # a third of the time, for code 3 to 8 times slower
_PROBE_TIMEOUT_S = 120


def usable() -> bool:
    if os.environ.get("BAYESORB_PLAIN_XLA"):
        return False
    return jax.__version_info__[:2] in _PROVEN or probed()


def compiled(
    function: Callable[..., object], shapes: Shapes, light: bool = False
) -> Compiled | None:
    """It returns the function's result and one number more. None if XLA cannot do it."""
    from jax.experimental.xla_metadata import set_xla_metadata

    def as_one_kernel(*values: jax.Array) -> object:
        def kernel(*filled: jax.Array) -> tuple[Scalar, object]:
            given = iter(filled)
            result = function(
                *(next(given) if x.size else np.zeros(x.shape, x.dtype) for x in values)
            )
            # XLA aborts on a kernel with an argument that nothing reads, so this reads them all.
            return sum(x[(0,) * x.ndim].astype(float) for x in filled), result

        touched, result = jax.jit(kernel)(*(x for x in values if x.size))
        return result, set_xla_metadata(touched, **{_ATTRIBUTE: "true"}, inlineable="false")

    lowered = jax.jit(as_one_kernel).lower(*shapes)
    text = lowered.as_text()
    if not any(operation in text for operation in _NEEDS_SCHEDULER):
        options = _known_options() | (_LIGHT if light else {})
        with suppress(jax.errors.JaxRuntimeError):
            work = partial(lowered.compile, options)  # type: ignore[arg-type]
            return work() if light else while_importing(work)  # which may outlast a light one
    return None


@cache
def _known_options() -> dict[str, str | int]:
    """XLA's options come and go."""
    if jax.__version_info__[:2] == _OPTIONS_FROM:
        return _OPTIONS
    known = {}
    for name, value in _OPTIONS.items():
        with suppress(jax.errors.JaxRuntimeError), jax.default_device(jax.devices("cpu")[0]):
            jax.jit(lambda x: x).lower(0.0).compile({name: value})  # type: ignore[dict-item]
            known[name] = value
    return known


@cache
def probed() -> bool:
    """Whether a single kernel gives the right numbers. A yes is kept in the cache folder."""
    root, key = folder(), key_of(probed.__wrapped__)
    mark = root / key if root and key else None
    if mark and os.path.exists(mark):
        return True
    try:
        subprocess.run(
            [sys.executable, "-m", __name__],
            cwd=Path(__file__).parents[1],
            env=os.environ | {"JAX_PLATFORMS": "cpu", "JAX_ENABLE_X64": "1"},
            capture_output=True,
            timeout=_PROBE_TIMEOUT_S,
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return False
    with suppress(OSError):
        if mark:
            mark.parent.mkdir(0o700, parents=True, exist_ok=True)
            mark.touch()
    return True


def _sample(state: jax.Array, rows: jax.Array) -> jax.Array:
    """What our programs are made of: a loop, a branch, a gather, a scatter, products and sums."""

    def step(now: jax.Array, _: None) -> tuple[jax.Array, jax.Array]:
        pull = -now[:3] / jnp.linalg.norm(now[:3]) ** 3
        pull = jax.lax.cond(now[1] > 0.1, lambda: 2 * pull, lambda: pull)
        return now + 0.01 * jnp.concatenate([now[3:], pull]), now

    states = jax.lax.scan(step, state, length=64)[1]
    sums = jnp.zeros((64, 6)).at[rows].add(jnp.sin(states[rows]))
    return jnp.sum(sums.T @ states)


def _agrees() -> bool:
    function = jax.value_and_grad(_sample)
    given = np.array([1, 0, 0, 0, 1, 0.1]), np.arange(200) ** 2 % 64
    kernel = compiled(function, tuple(jax.ShapeDtypeStruct(x.shape, x.dtype) for x in given))
    if kernel is None or _ATTRIBUTE not in (kernel.as_text() or ""):
        return False
    found, expected = np.hstack(kernel(*given)[0]), np.hstack(jax.jit(function)(*given))
    return bool(np.allclose(found, expected, rtol=1e-10, atol=0))


if __name__ == "__main__":
    sys.exit(not _agrees())
