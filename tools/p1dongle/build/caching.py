"""Spares the build the work that it has done before."""

import os
import tempfile
from collections.abc import Callable

import platformdirs


def cached(name: str, make: Callable[[], bytes]) -> bytes:
    """Keep what `make` returns in the user's cache. Parallel processes see whole files only."""
    path = platformdirs.user_cache_path("p1dongle") / name
    try:
        return path.read_bytes()
    except OSError:
        data = make()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as draft:
            draft.write(data)
        os.replace(draft.name, path)
    except OSError:
        pass  # a cache that cannot be written only costs time
    return data
