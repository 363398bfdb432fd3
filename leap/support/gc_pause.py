"""Sparing the cycle collector work that cannot find anything."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """For building large tables without running users' code. They would be searched again and again."""
    was_enabled = gc.isenabled()
    try:
        if was_enabled:  # If another thread has paused it, that one may start it again at any moment.
            gc.disable()
        yield
    finally:
        if was_enabled:
            gc.enable()
