"""Tables that ship with other packages, found without importing those packages."""

import importlib.util
from pathlib import Path

from bayesorb.errors import InputError


def data_file(package: str, name: str) -> Path:
    spec = importlib.util.find_spec(package)
    path = Path(str(spec and spec.origin)).parent / name
    if not path.is_file():
        raise InputError(f"the package {package} has no {name}; install it again with pip")
    return path
