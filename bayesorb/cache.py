"""Compiled programs on disk, in the user's cache folder. Only code is kept, and never a result.

A key covers all that a program is made from. Whatever goes wrong here only costs a compilation.
"""

import hashlib
import os
import pickle
import platform
import sys
import uuid
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jax import Device
    from jax.stages import Compiled

_MOST_BYTES = 500e6
_PACKAGES = ("jax", "jaxlib", "numpyro", "diffrax", "equinox", "numpy", "scipy")
_COVERED = ("bayesorb", "builtins", "jax", "equinox")  # whose code `_installation` covers
_DIGEST_BYTES = 32  # of SHA-256, at the head of each file


def folder() -> Path | None:
    stated = os.environ.get("BAYESORB_CACHE")
    if stated:
        return None if stated == "off" else Path(stated)
    home = Path(os.path.expanduser("~"))
    usual = home / "Library" / "Caches" if sys.platform == "darwin" else home / ".cache"
    return (
        Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or usual)
        / "bayesorb"
    )


def _stamps() -> list[tuple[int, int]] | None:
    try:
        return [(status.st_mtime_ns, status.st_size) for status in map(os.stat, _SOURCE)]
    except OSError:
        return None


_SOURCE = sorted(Path(__file__).parent.rglob("*.py"))
_STAMPS_AT_IMPORT = _stamps()


def _upgraded() -> bool:
    """Whether the source has changed under this process, whose code then has no true key."""
    return _STAMPS_AT_IMPORT is None or _stamps() != _STAMPS_AT_IMPORT


@cache
def _installation() -> str:
    """This package's source, its libraries' versions, and the processor."""
    for name in _PACKAGES:
        imported = getattr(sys.modules.get(name), "__version__", None)
        if imported not in (None, metadata.version(name)):
            raise LookupError  # it has been upgraded under this process
    digest = hashlib.sha256()
    for path in _SOURCE:
        digest.update(path.read_bytes())
    processor = platform.node()
    with suppress(OSError, StopIteration), open("/proc/cpuinfo") as file:
        processor = next(line for line in file if line.startswith(("flags", "Features")))
    return repr((digest.hexdigest(), sys.version, *map(metadata.version, _PACKAGES), processor))


def _described(part: object) -> object:
    """A structure in plain values. A user's own class has code that no key here would cover."""
    if part is None or isinstance(part, str | int | float):
        return part
    if isinstance(part, tuple | list):
        return [_described(item) for item in part]
    if hasattr(part, "node_data") and hasattr(part, "children"):  # a pytree's structure
        return _described((part.node_data(), part.children()))
    if callable(part) and getattr(part, "__module__", "").partition(".")[0] in _COVERED:
        return part.__module__, part.__qualname__  # type: ignore[attr-defined]
    if type(part).__module__.startswith("equinox."):  # its marker of a missing field
        return type(part).__qualname__
    raise LookupError


def jax_settings() -> str:
    """JAX's settings in this thread, however they were made. Many change what is compiled."""
    import jax

    # The device is in each key, so the choice of platforms makes no difference.
    return repr({name: x for name, x in jax.config.values.items() if name != "jax_platforms"})


def key_of(*parts: object) -> str | None:
    """None if a program of these parts must not be kept."""
    if _upgraded():
        return None
    variables = sorted(
        item
        for item in os.environ.items()
        if item[0].startswith(("XLA_", "JAX_", "BAYESORB_PLAIN")) and item[0] != "JAX_PLATFORMS"
    )
    try:
        return hashlib.sha256(
            repr((_installation(), variables, jax_settings(), _described(parts))).encode()
        ).hexdigest()
    except (LookupError, AttributeError, OSError, ImportError):
        return None


def read(key: str | None, device: "Device") -> "Compiled | None":
    """The executable, or None."""
    from jax.experimental.serialize_executable import deserialize_and_load

    if key is None or (root := folder()) is None:
        return None
    with suppress(Exception):
        path = root / key
        stored = path.read_bytes()
        digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        # What another user wrote is never run.
        own = not hasattr(os, "getuid") or path.stat().st_uid == os.getuid()
        if own and digest == hashlib.sha256(key.encode() + content).digest():
            with suppress(OSError):
                path.touch()
            if b"lapack" in content:
                _start_lapack()
            code, takes, gives = pickle.loads(content)
            return deserialize_and_load(code, takes, gives, device.client, [device])
    return None


@cache
def _start_lapack() -> None:
    """JAX links LAPACK when it first lowers a call of it. Without that, a stored call crashes."""
    import jax

    jax.jit(jax.numpy.linalg.cholesky).lower(jax.ShapeDtypeStruct((1, 1), "float32"))


def write(key: str | None, executable: "Compiled") -> None:
    from jax.experimental.serialize_executable import serialize

    if key is None or (root := folder()) is None or _upgraded():
        return
    fresh = root / f"{key}.{uuid.uuid4().hex}"
    with suppress(Exception):
        content = pickle.dumps(serialize(executable))
        root.mkdir(0o700, parents=True, exist_ok=True)
        fresh.write_bytes(hashlib.sha256(key.encode() + content).digest() + content)
        fresh.replace(root / key)
        _trim(root)
    with suppress(OSError):
        fresh.unlink()


def discard(key: str | None) -> None:
    if key is not None and (root := folder()) is not None:
        with suppress(OSError):
            (root / key).unlink()


def _trim(root: Path) -> None:
    """Remove our least recently used files, beyond `_MOST_BYTES`."""
    ours = [(path.stat(), path) for path in root.glob("[0-9a-f]" * 64 + "*")]
    total = 0
    for status, path in sorted(ours, key=lambda pair: -pair[0].st_mtime):
        total += status.st_size
        if total > _MOST_BYTES:
            path.unlink()
