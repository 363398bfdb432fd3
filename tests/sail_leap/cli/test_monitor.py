"""The commands that look at a store while jobs have it open."""

import json
import os
import signal
from contextlib import closing

import pytest

from sail_leap import *
from sail_leap._cli import main
from tests.other_jobs import OtherJobs

on, free, size = items("on free size")


def watching(jobs, query, *options):
    monitor = jobs.python("-m", "sail_leap", "query", jobs.where, query, "--watch", *options)

    def next_lines(count):
        return [monitor.stdout.readline().rstrip("\n") for _ in range(count)]

    return monitor, next_lines


def test_a_watch_prints_what_holds_and_then_what_goes_and_comes_until_ctrl_c(jobs, lab):
    make(on("a", "b"))
    monitor, next_lines = watching(jobs, "on(?x, ?y)")
    assert next_lines(1) == ["+\ta\tb"]
    with lab.transaction():
        erase(on("a", "b"))
        make(on("a", "=1+1"))
    assert next_lines(2) == ["-\ta\tb", "+\ta\t'=1+1"]
    monitor.send_signal(signal.SIGINT)
    assert monitor.communicate() == ("", "") and monitor.returncode == 130


@pytest.mark.parametrize(
    ("query", "options", "at_first", "then"),
    [
        ("on(?x, table) | size(?x, 4)", [], ["+\ta"], ["+\tb", "+\tc"]),
        ("select count(?x) as ?n where on(?x, ?_y)", [], ["+\t1"], ["-\t1", "+\t3"]),
        ("on+(?x, a) | on(?x, table)", ["--format", "csv"], ["+,a"], ["+,b", "+,d"]),
        (
            "on*(?x, a)",
            ["--format", "json"],
            ['{"change": "+", "answer": {"x": "a"}}'],
            ['{"change": "+", "answer": {"x": "d"}}'],
        ),
        ("select count(*) where on(?x, ?y) having count(*) < 3", [], ["+\t1"], ["-\t1"]),
        ("on(?x, ?y) having ?x != b", [], ["+\ta\ttable"], ["+\td\ta"]),
        ("on(?x, ANY) | on(ANY, ?x) order by ?x offset 1 limit 1", [], ["+\ttable"], ["-\ttable", "+\tb"]),
        ("~on(ANY, a)", [], ["+\ttrue"], ["-\ttrue"]),
    ],
)
def test_any_query_can_be_watched_though_its_names_come_later(tmp_path, query, options, at_first, then):
    path = str(tmp_path / "lab.leap")
    with closing(Store.open(path)) as lab, OtherJobs(path) as jobs:
        lab.update([on("a", "table")])
        _, next_lines = watching(jobs, query, *options)
        assert next_lines(len(at_first)) == at_first
        lab.update([on("b", item("table")), size("c", 4), on("d", "a")])
        assert next_lines(len(then)) == then


def test_the_monitor_neither_creates_nor_upgrades_a_file_but_follows_it_once_it_is_opened(tmp_path, capsys):
    path = tmp_path / "lab.leap"
    assert main(["jobs", str(path)]) == main(["query", str(path), "on(?x, ?y)", "--watch"]) == 2
    assert os.listdir(tmp_path) == []
    make(on("a", "b"))
    current_store().save(path)
    saved = path.read_bytes()
    with OtherJobs(str(path)) as jobs:
        _, next_lines = watching(jobs, "on(?x, ?y)")
        assert next_lines(1) == ["+\ta\tb"]
        assert main(["jobs", str(path)]) == 0 and "No job has" in capsys.readouterr().out
        assert path.read_bytes() == saved
        jobs.run("make(on('c', 'd'))")
        assert next_lines(1) == ["+\tc\td"]


def test_jobs_lists_who_serves_and_claims_what(jobs, capsys, tmp_path):
    job = jobs.start_until_it_prints("""
        def look(): pass
        make(free("arm\\x1b", True))
        with serve(look), claim(take(free(ANY, True))):
            print("ready")
            run()
    """)
    assert main(["jobs", jobs.where, "--json"]) == 0
    (listed,) = json.loads(capsys.readouterr().out)
    assert (listed["pid"], listed["script"], listed["serves"]) == (job.pid, "-c", ["look"])
    assert main(["jobs", jobs.where]) == 0
    assert capsys.readouterr().out.splitlines() == [
        f"-c, process {job.pid} on {listed['host']}",
        "  serves look",
        r"  has claimed free('arm\x1b', True)",
    ]
    assert main(["query", jobs.where, "free(?x, ?y)", "--count"]) == 0
    assert main(["convert", jobs.where, str(tmp_path / "copy.leap")]) == 0
    assert capsys.readouterr().out == "1\n" and len(Store.load(tmp_path / "copy.leap")) == 1


def test_sail_run_can_wait_for_other_jobs(tmp_path):
    script = tmp_path / "wait.py"
    path = str(tmp_path / "lab.leap")
    script.write_text(
        f"from sail_leap import *\nwith Store.open({path!r}):\n"
        "    sprout(lambda: print(wait_for(lambda x: item('on')('a', x))))\n    print('waiting')\n    run()\n"
    )
    with OtherJobs(path) as jobs:
        job = jobs.python("-m", "sail_leap", "run", "--real-time", str(script))
        assert job.stdout.readline() == "waiting\n"
        jobs.run("make(on('a', 'b'))")
        assert jobs.finish(job) == "b"


def test_a_drained_queue_of_a_shared_store_is_an_empty_answer(jobs, lab, capsys, tmp_path):
    for advice in ("The file has no triples.", "Did you mean free?"):
        assert main(["query", jobs.where, "fre(?j, ANY)", "--count"]) == 0
        assert capsys.readouterr() == (
            "0\n",
            f"note: no triple has the attribute 'fre' at present. {advice}\n",
        )
        make(free("arm", True))
    lab.save(tmp_path / "saved.leap")
    assert main(["query", str(tmp_path / "saved.leap"), "fre(?j, ANY)", "--count"]) == 2


@pytest.mark.parametrize(
    "arguments", [["a.csv", "b.xlsx", "a(?x, ?y)"], ["a.csv", "a(?x,", "--count", "?y)"]]
)
def test_a_query_takes_one_file_and_one_query(arguments, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["query", *arguments])
    assert "takes one file, and one query in quotes" in capsys.readouterr().err
