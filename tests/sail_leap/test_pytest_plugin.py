"""The `sail_world` fixture, in a user's own run of pytest."""

import re
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pytest

MANUAL = Path(__file__).parents[2] / "docs" / "testing.md"


@pytest.fixture
def run_tests(tmp_path):
    def run_tests(source):
        (tmp_path / "test_user.py").write_text(dedent(source))
        command = [sys.executable, "-m", "pytest", "-q", "-W", "error"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        assert done.stderr == ""
        return done.stdout

    return run_tests


def test_the_example_in_the_manual(run_tests):
    assert "\n2 passed in" in run_tests(re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)[0])


def test_nothing_is_left_of_a_test_that_fails(run_tests):
    report = run_tests("""
        from sail_leap import *

        box, nameless, ended = item("box", {"parts": [1]}), new(1), []

        def leftover():
            try:
                suspend()
            finally:
                box.datum["late"] = True
                ended.append(now())
                raise KeyError("in the clean-up")

        def test_untidy(sail_world):
            box.datum["parts"].append(2)
            nameless.datum = item("newcomer").datum = 2
            sprout(leftover)
            sleep(3)
            assert False

        def test_next(sail_world):
            assert (box.datum, nameless.datum, item("newcomer").datum) == ({"parts": [1]}, 1, None)
            assert (ended, now()) == ([3], 0)
    """)
    assert "1 failed, 1 passed, 1 error in" in report
    assert "ERROR at teardown of test_untidy" in report and "KeyError: 'in the clean-up'" in report


def test_a_test_may_explore_in_threads(run_tests):
    assert "\n1 passed in" in run_tests("""
        from concurrent.futures import ThreadPoolExecutor
        from sail_leap import *

        def test_exploring(sail_world):
            with ThreadPoolExecutor(2) as pool:
                report = explore(lambda: join(sprout(sleep, 1), sprout(sleep, 1)), runs=20, executor=pool)
            assert report.failure is None
    """)


def test_a_strangers_project_is_left_alone(run_tests, tmp_path):
    (tmp_path / "events.py").write_text("MINE = True")
    assert "\n1 passed in" in run_tests("""
        import sys
        import events

        def test_mine(pytestconfig):
            assert events.MINE and pytestconfig.pluginmanager.has_plugin("sail_leap")
            assert not {"sail_leap", "leap", "processes", "matching"} & set(sys.modules)
    """)
