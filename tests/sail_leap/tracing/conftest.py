import pytest

from sail_leap import Scheduler, Trace

from .timeline_page import Timeline


@pytest.fixture
def show(page, tmp_path):
    def record_and_show(program, **options):
        with Scheduler(), Trace(**options) as trace:
            program()
        return Timeline(page, trace, tmp_path / "trace.html")

    return record_and_show
