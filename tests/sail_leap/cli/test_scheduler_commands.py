"""`sail run` with its options, and `sail explore`."""

import shlex
import signal
import subprocess
import sys

import pytest

RACE = """
import sys
from sail_leap import *
total = 0
def add():
    global total
    seen = total
    for _ in range(1):
        pass
    total = seen + 1
join(sprout(add), sprout(add))
print("total", total, sys.argv[1:])
assert total == 2
"""
DIES_ONCE = """
import os, sys
if not os.path.exists(sys.argv[1]):
    open(sys.argv[1], "w").close()
    os._exit(1)
"""


@pytest.fixture
def sail(tmp_path):
    (tmp_path / "race.py").write_text(RACE)

    def command(*arguments):
        return subprocess.run(
            [sys.executable, "-m", "sail_leap", *arguments],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=120,
        )

    return command


def test_options_go_on_either_side_of_the_script(sail, tmp_path):
    done = sail("run", "--preempt", "race.py", "a", "--trace", "t.txt", "-x", "--", "--trace")
    assert done.stdout.startswith("total 2 ['a', '-x', '--trace']\n")
    assert "sprouts add #2" in (tmp_path / "t.txt").read_text()
    assert sail("run", "race.py", "--", "--preempt").stdout == "total 2 ['--preempt']\n"


def test_a_deadlock_still_gives_the_trace_and_the_table(sail, tmp_path):
    source = "from sail_leap import *\nsprout(sleep, 3, name='[b]x')\ninterrogate(item('never'), wait=True)"
    (tmp_path / "stuck.py").write_text(source)
    done = sail("run", "stuck.py", "--trace", "t.txt")
    assert (done.returncode, "Deadlock" in done.stderr) == (1, True)
    assert "told of a deadlock" in (tmp_path / "t.txt").read_text()
    rows = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert "main 3 3 2 3 3 the event never: 3" in rows
    assert "[b]x 2 2 1 0 3 the end of a sleep: 3" in rows


@pytest.mark.parametrize("option", [["--trace", "t.pdf"], ["--trace", "no/t.txt"], ["--schedule", "x"]])
def test_a_bad_option_stops_it_before_the_script_runs(sail, option):
    done = sail("run", "race.py", *option)
    assert (done.returncode, done.stdout, done.stderr[:10]) == (2, "", "sail run: ")


def test_explore_prints_a_command_that_replays_the_failure(sail, tmp_path):
    assert sail("explore", "race.py").returncode == 0
    found = sail("explore", "race.py", "two words", "--preempt")
    assert (found.returncode, "total" in found.stdout.splitlines()[0]) == (1, False)
    assert sail("explore", "race.py", "two words", "--preempt", "--jobs", "2").stdout == found.stdout
    replayed = sail(*shlex.split(found.stdout.splitlines()[-1])[1:])
    assert (replayed.returncode, replayed.stdout.splitlines()[0]) == (1, "total 1 ['two words']")
    assert (tmp_path / "trace.html").exists()


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_gives_the_same_report_though_a_worker_dies(sail, tmp_path):
    from distributed import LocalCluster

    from sail_leap import item, offload

    (tmp_path / "race.py").write_text(DIES_ONCE + RACE)
    marker = tmp_path / "died"
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
        shared = sail("explore", "race.py", str(marker), "--preempt", "--cluster", cluster.scheduler_address)
        with cluster.get_client() as client:
            assert offload(item, "far", executor=client.get_executor()) is item("far")
            row = (item("far"), 1, 2)  # Dask must not take it for a call of the item.
            assert offload(lambda _, given: type(given), 0, row, executor=client.get_executor()) is tuple
    assert marker.exists()
    assert (shared.returncode, shared.stdout) == (
        1,
        sail("explore", "race.py", str(marker), "--preempt").stdout,
    )


def test_a_folder_for_a_trace_is_refused_before_the_run(sail, tmp_path):
    (tmp_path / "out.html").mkdir()
    result = sail("run", "race.py", "--trace", "out.html")
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr == "sail run: Cannot write out.html: it is a folder.\n"


def test_explore_says_when_the_ordinary_schedule_fails_or_is_the_only_one(sail, tmp_path):
    (tmp_path / "broken.py").write_text("1 / 0")
    assert "fails under the ordinary schedule" in sail("explore", "broken.py").stdout
    assert "Try --switch-at lines." in sail("explore", "race.py").stdout
    assert "ordinary" not in sail("explore", "--preempt", "race.py").stdout


@pytest.mark.parametrize("command", ["run", "explore"])
def test_ctrl_c_says_who_waits_where(command, tmp_path):
    (tmp_path / "s.py").write_text(
        "import signal\nfrom sail_leap import *\n"
        "def busy():\n    sleep(3)\n    signal.raise_signal(signal.SIGINT)\n"
        "sprout(busy)\ninterrogate(item('never'), wait=True)\n"
    )
    done = subprocess.run(
        [sys.executable, "-m", "sail_leap", command, "s.py"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert (done.returncode, done.stderr.replace(f"{tmp_path}/", "")) == (
        130,
        "Stopped at time 3.\n  main waits for the event never, at s.py:7 in <module>\n"
        "  busy is running, at s.py:5 in busy\n",
    )


CROWD = """from sail_leap import *
from sail_leap.simulation import *
desk, cpu = Resource(name="desk"), Processor(name="cpu")
def customer(service):
    with desk.hold():
        cpu.work(service, deadline=now() + 5)
for number in range(1, 101):
    sprout(customer, 7 if number == 80 else 1)
    sleep(4)
"""


def test_a_crowd_is_summed_up_and_its_trace_can_be_queried(sail, tmp_path):
    (tmp_path / "crowd.py").write_text(CROWD)
    done = sail("run", "crowd.py", "--trace", "t.leap")
    tables, chains = done.stdout.split("who is to blame")
    assert "customer #81 waited 3 for the resource desk, held by customer #80" in chains
    rows = [" ".join(line.split()) for line in tables.splitlines() if "customer" in line]
    assert rows[:2] == [
        "customer 100 202 0.03 3 customer #81 1",
        "customer #81 3 8 5 3 3 the resource desk: 3 0",
    ]
    assert len(rows) <= 21
    query = "state(?_s, queueing) & process(?_s, ?who) & length(?_s, ?time) & ?time > 2"
    assert sail("query", "t.leap", query).stdout == "who\ttime\ncustomer #81\t3\n"
