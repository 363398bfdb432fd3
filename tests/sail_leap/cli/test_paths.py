"""No command writes over its input or its other output, under whatever name."""

import os
import unicodedata
from pathlib import Path

import pytest

from sail_leap._cli import main
from sail_leap._cli.paths import is_same_file

COMMANDS = [
    "run in.txt --trace {}",
    "run script.py in.txt --trace {}",
    "convert in.txt {}",
    "plan in.txt script.py --plan {}",
    "plan script.py in.txt --plan {}",
    "blocks in.txt --plan {}",
    "blocks in.txt --trace {}",
    "blocks --strategy in.txt:f --html {}",
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.txt").write_text("precious")
    Path("script.py").write_text("")


@pytest.fixture
def caseless_disk(monkeypatch):
    """Looks a name up as macOS does."""

    def folded(name):
        return unicodedata.normalize("NFC", name).lower()

    def caseless(function):
        def look_up(path, *arguments, **options):
            folder, name = os.path.split(os.path.abspath(path))
            for each in os.listdir(folder):
                if folded(each) == folded(name):
                    path = os.path.join(folder, each)
            return function(path, *arguments, **options)

        return look_up

    monkeypatch.setattr(os, "stat", caseless(os.stat))
    monkeypatch.setattr(os, "access", caseless(os.access))


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("output", ["in.txt", "IN.txt", "soft.txt", "hard.txt"])
def test_an_input_is_not_replaced(command, output, caseless_disk, capsys):
    os.symlink("in.txt", "soft.txt")
    os.link("in.txt", "hard.txt")
    assert main(command.format(output).split()) == 2
    assert "another" in capsys.readouterr().err
    assert Path("in.txt").read_text() == "precious"


@pytest.mark.parametrize(("plan", "trace"), [("out.txt", "Out.txt"), ("\u00e9.txt", "e\u0301.txt")])
def test_two_new_outputs_may_be_one_file(plan, trace, caseless_disk, capsys):
    assert main(["blocks", "--plan", plan, "--trace", trace]) == 2
    assert "--trace would overwrite the plan file" in capsys.readouterr().err
    assert sorted(os.listdir()) == ["in.txt", "script.py"]


def test_letter_case_counts_where_the_disk_heeds_it():
    ignores_case = os.path.exists("IN.txt")
    assert is_same_file("in.txt", "IN.txt") == is_same_file("out.txt", "OUT.txt") == ignores_case
    assert not is_same_file("out.txt", "other.txt")
