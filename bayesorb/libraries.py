"""Libraries whose import needs care."""

import os
import tempfile
import warnings
from functools import cache
from types import ModuleType


@cache
def arviz() -> ModuleType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.0 on import
        try:
            import arviz
        except OSError:  # it notes the day of that in the user's cache folder, or fails
            from unittest.mock import patch

            with (
                tempfile.TemporaryDirectory() as scratch,
                patch.dict(os.environ, XDG_CACHE_HOME=scratch),
            ):
                import arviz
    return arviz
