"""Whole scripts, under `sail run` and under plain Python."""

import os
import signal
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from textwrap import dedent

import pytest

SAIL = [str(Path(sys.executable).with_name("sail"))]
SAIL_RUN, PYTHON = [*SAIL, "run"], [sys.executable]
either_way = pytest.mark.parametrize("runner", [SAIL_RUN, PYTHON], ids=["sail run", "python"])

GUARDS = """
    def guard(name, wait):
        try:
            wait()
        finally:
            print(name, "cleaned up")

    sprout(guard, "old", suspend, name="waiter")
    sprout(guard, "young", lambda: sleep(5), name="sleeper")
"""
CLEANED_UP = "young cleaned up\nold cleaned up\n"


@pytest.fixture
def execute(tmp_path):
    def execute(command, source=None, *arguments, name="script.py", **environment):
        if source is not None:
            (tmp_path / name).write_text("from sail_leap import *\n" + dedent(source))
            command = [*command, name, *arguments]
        env = {**os.environ, **environment}
        return subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=120)

    return execute


def test_help_and_version(execute):
    helped, versioned = execute([*SAIL, "--help"]), execute([*SAIL, "--version"])
    assert (helped.returncode, versioned.returncode) == (0, 0)
    assert "run a script" in helped.stdout
    assert versioned.stdout.split() == ["sail-leap", version("sail-leap")]


def test_a_script_gets_its_arguments_its_neighbours_and_its_exit_status(execute, tmp_path):
    (tmp_path / "neighbour.py").write_text("STATUS = 3")
    source = "import sys, neighbour\nprint(__name__, sys.argv)\nsys.exit(neighbour.STATUS)"
    done = execute(SAIL_RUN, source, "--help", "x")
    assert (done.returncode, done.stdout, done.stderr) == (3, "__main__ ['script.py', '--help', 'x']\n", "")


def test_a_missing_script(execute):
    done = execute([*SAIL_RUN, "absent.py"])
    assert done.returncode == 2
    assert "absent.py" in done.stderr and "Traceback" not in done.stderr


def test_a_traceback_shows_the_users_frames_only(execute):
    source = """
        @matching_procedure
        def broken(x):
            succeed(x=1 / 0)

        def searcher():
            sleep(1)
            first(lambda x: broken(x))

        join(sprout(searcher, name="seeker"))
    """
    done = execute(SAIL_RUN, source)
    frames = [line for line in done.stderr.splitlines() if line.lstrip().startswith("File ")]
    assert done.returncode == 1
    assert [frame.split()[-1] for frame in frames] == ["<module>", "searcher", "broken"]
    assert "ZeroDivisionError" in done.stderr and "seeker" in done.stderr


def test_sail_run_takes_a_script_named_like_one_of_the_packages(execute):
    done = execute(SAIL_RUN, "cause(ring := new(), 1)\nprint(interrogate(ring))", name="events.py")
    assert (done.returncode, done.stdout, done.stderr) == (0, "1\n", "")


def test_plain_python_says_to_rename_a_script_that_hides_a_package(execute):
    done = execute(PYTHON, "", name="events.py")
    assert done.returncode == 1
    assert all(word in done.stderr.splitlines()[-1] for word in ("ImportError", "events.py", "Rename"))


@either_way
def test_ending_early_warns_once_and_cleans_up(execute, runner):
    done = execute(runner, GUARDS)
    assert (done.returncode, done.stdout) == (0, CLEANED_UP)
    assert done.stderr.count("Warning") == 1
    assert "run()" in done.stderr and "sleeper" in done.stderr and "waiter" not in done.stderr


@either_way
def test_processes_left_waiting_get_no_warning(execute, runner):
    done = execute(runner, GUARDS + "    run()")
    assert (done.returncode, done.stdout, done.stderr) == (0, CLEANED_UP, "")


@either_way
def test_an_error_in_the_last_clean_up_is_shown(execute, runner):
    source = """
        def faulty():
            try:
                suspend()
            finally:
                raise KeyError("at the very end")

        sprout(faulty)
    """
    assert "KeyError: 'at the very end'" in execute(runner, source).stderr


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@either_way
def test_ctrl_c_in_a_busy_process_unwinds_them_all(execute, runner):
    source = """
    import signal
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sprout(guard, "busy", lambda: signal.raise_signal(signal.SIGINT))
    print("went on")
    """
    done = execute(runner, GUARDS + source)
    assert done.returncode in (130, -signal.SIGINT)
    assert done.stdout == "busy cleaned up\n" + CLEANED_UP
    assert "Warning" not in done.stderr


def test_nothing_depends_on_the_hash_seed(execute):
    source = """
        words = {"pear", "fig", "plum", b"lime", ("kiwi", 1), None, 2.5}
        near, *bells = items("near b1 b2 b3 b4")
        for a in words:
            for b in words:
                make(near(a, b))
        print(list(current_store()), Set(words) ^ {"fig", "date"}, values_of(ANY, ANY))
        print(list(foreach(lambda x, y: member(x, words) & exists(lambda a: a(y, x)))))
        for bell in set(bells):
            cause(bell, bell.name)
        print([interrogate(set(bells)) for _ in bells])
        try:
            join({sprout(suspend, name=name) for name in "abcd"})
        except Deadlock as deadlock:
            print(deadlock)
    """
    one, other = (execute(PYTHON, source, PYTHONHASHSEED=seed) for seed in "12")
    assert (one.returncode, one.stderr) == (0, "")
    assert one.stdout == other.stdout


@either_way
def test_a_simulation_that_is_cut_off_on_purpose_gets_no_warning(execute, runner):
    done = execute(runner, "sprout(sleep, 9)\nrun(until=1)")
    assert (done.returncode, done.stderr) == (0, "")
