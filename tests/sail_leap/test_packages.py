"""The four inner packages, beside other things of the same names."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from sail_leap import *

ROOT = Path(__file__).parents[2]
INNER = ("leap", "processes", "events", "matching")
SAIL_RUN, PYTHON = [str(Path(sys.executable).with_name("sail")), "run"], [sys.executable]
either_way = pytest.mark.parametrize("runner", [SAIL_RUN, PYTHON], ids=["sail run", "python"])
RINGS = """
from sail_leap import *
import sail_leap.planner
cause(bell := new(), 1)
print(interrogate(bell))
"""


@pytest.fixture
def execute(tmp_path):
    def execute(command, files):
        for name, source in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(source)
        env = {**os.environ, "PYTHONPATH": str(tmp_path / "site-packages")}
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=120)
        return done.returncode, done.stdout, done.stderr

    return execute


def test_none_has_an_init_to_overwrite_that_of_another_distribution():
    assert [name for name in INNER if (ROOT / name / "__init__.py").exists()] == []


@pytest.mark.parametrize("editable", [False, True], ids=["in one folder", "editable"])
@pytest.mark.parametrize("before", ["", "import events"])
def test_another_distributions_package_works_beside_ours(execute, tmp_path, editable, before):
    for name in () if editable else (*INNER, "sail_leap"):
        shutil.copytree(ROOT / name, tmp_path / "site-packages" / name)
    files = {
        "site-packages/events/__init__.py": "from .events import THEIRS",
        "site-packages/events/events.py": "THEIRS = 2",
        "script.py": before + RINGS + "from events import THEIRS\nprint(THEIRS)",
    }
    assert execute([*PYTHON, "script.py"], files) == (0, "1\n2\n", "")


@pytest.mark.parametrize("theirs", [["events.py"], ["events/cause.py", "events/__init__.py"]])
def test_a_distribution_that_cannot_share_is_named(execute, theirs):
    files = {f"site-packages/{name}": "" for name in theirs}
    status, _, errors = execute([*PYTHON, "-c", RINGS], files)
    assert status == 1 and f"{Path(theirs[0])}. Uninstall" in errors.splitlines()[-1]


@either_way
@pytest.mark.parametrize("own", ["events.py", "processes/__init__.py", "matching/conniver.py"])
def test_a_users_module_that_hides_ours_is_named(execute, runner, own):
    status, output, errors = execute([*runner, "script.py"], {own: "", "script.py": RINGS})
    assert status and not output
    assert f"{Path(own)}. Rename" in errors.splitlines()[-1]


@either_way
def test_a_users_plain_folders_are_harmless(execute, runner):
    files = {f"{name}/{file}": "MINE = 2" for name in INNER for file in ("mine.py", "files/log.csv")}
    files["script.py"] = RINGS + "Store().save('empty.leap')\nfrom events.mine import MINE\nprint(MINE)"
    assert execute([*runner, "script.py"], files) == (0, "1\n2\n", "")


def test_a_script_named_like_a_package_can_spawn_a_job(execute):
    source = """
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from sail_leap import *
if __name__ == "__main__":
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        print(offload(abs, -1, executor=pool))
"""
    assert execute([*SAIL_RUN, "processes.py"], {"processes.py": source}) == (0, "1\n", "")


def test_an_inner_module_may_be_imported_first(execute):
    assert execute([*PYTHON, "-c", "from leap.conditions import Source" + RINGS], {}) == (
        0,
        "1\n",
        "",
    )


@pytest.mark.parametrize(
    ("thing", "use", "shown"),
    [
        (item("a"), "it(1, (2, 3)), bool(it(1, 2))", "a(1, (2, 3)) False"),
        (new(), "bool(~it(1, 2))", "True"),
        (Triple(1, 2, 3), "bool(it), it < it", "False False"),
        (Set([item("a")]), "[bool(a(1, 2)) for a in it]", "[False]"),
    ],
    ids=["item", "nameless item", "triple", "set"],
)
def test_a_pickle_works_where_nothing_is_imported(execute, thing, use, shown):
    source = f"import pickle\nit = pickle.loads({pickle.dumps(thing)!r})\nprint({use})"
    assert execute([*PYTHON, "-c", source], {}) == (0, shown + "\n", "")
