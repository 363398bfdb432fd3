"""The pytest plugin.

pytest loads it in every project of the environment. So it lives outside sail_leap, whose import takes
time and fails in a project with an `events` module of its own.
"""

from collections.abc import Iterator

import pytest


@pytest.fixture
def sail_world() -> Iterator[None]:
    """An empty store and a scheduler at time 0. Afterwards, processes are ended and datums put back."""
    from processes.jobs.rewinding import rewinding_datums
    from sail_leap import Scheduler, Store

    with rewinding_datums(), Store(), Scheduler():
        yield
