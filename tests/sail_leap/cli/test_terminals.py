"""Every command's output on a terminal that lacks letters, and with names that would steer one."""

import io
import subprocess
import sys
from pathlib import Path

import pytest

from sail_leap import Report
from sail_leap._cli import main
from sail_leap._shell import command_line

NAME = "Łódź\x1b[31m\x9b"
SCRIPTS = {
    "fails": "def work(): raise ValueError(this_process().name)\njoin(sprout(work, name=NAME))",
    "stuck": "join(sprout(lambda: interrogate(item(NAME), wait=True), name=NAME))",
    "straggler": "bell = item(NAME)\nsprout(lambda: interrogate(bell, wait=True), name=NAME, run_me=True)\n"
    "poll()\ncause(bell, 1, dont_save=True)\nrun()",
    "unfinished": "sprout(sleep, 1, name=NAME)",
}
PDDL = """(define (domain d) (:predicates (at ?x)) (:action idź :parameters (?x) :effect (at ?x)))
(define (problem p) (:domain d) (:objects łódź) (:init) (:goal (at łódź)))"""
BLOCKS = """(define (problem łódź) (:domain blocks) (:objects ł ź)
(:init (handempty) (ontable ł) (ontable ź) (clear ł) (clear ź)) (:goal (on ł ź)))"""


class Terminal(io.TextIOWrapper):
    def isatty(self):
        return True


@pytest.fixture
def files(tmp_path, monkeypatch, may_run_a_script):
    monkeypatch.chdir(tmp_path)
    texts = {
        f"{stem}.py": f"from sail_leap import *\nNAME = {NAME!r}\n{body}" for stem, body in SCRIPTS.items()
    }
    texts |= {"d.pddl": PDDL, "b.pddl": BLOCKS, "bad.plan": f"({NAME})", "t.tsv": f"x\tin\t{NAME}\n"}
    for name, text in texts.items():
        Path(name).write_text(text, encoding="utf-8")


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "utf-8"])
@pytest.mark.parametrize(
    ("arguments", "status", "wanted"),
    [
        (["explore", "fails.py", NAME], 1, "sail run --schedule 0"),
        (["explore", "stuck.py"], 1, "sail run --schedule 0"),
        (["explore", "straggler.py"], 0, "under the schedule"),
        (["run", "fails.py", "--trace", "Łódź.txt"], 1, "Wrote"),
        (["run", "stuck.py", "--trace", "t.txt"], 1, "Deadlock"),
        (["run", "fails.py", "--trace", f"{NAME}/t.txt"], 2, "no folder"),
        (["run", "fails.py", "--trace-limit", NAME], 2, "invalid int"),
        (["explore", "fails.py", "--runs", NAME], 2, "--runs"),
        (["query", "t.tsv", "?łuk(?b, ?c)"], 0, "1 answer"),
        (["query", "t.tsv", "?a(?b, ?c)", "--format", "json"], 0, '"x"'),
        (["query", "t.tsv", f'in(?b, "{NAME}")', "--explain"], 0, "in"),
        (["query", "t.tsv", NAME], 2, "column"),
        (["convert", f"{NAME}.tsv", "t.nt"], 2, "Cannot"),
        (["convert", "t.tsv", "t.nt", NAME], 2, "unrecognized"),
        (["plan", "d.pddl", "d.pddl"], 0, "cost = 1"),
        (["validate", "d.pddl", "d.pddl", "bad.plan"], 1, "not valid"),
        (["blocks", "b.pddl", "--trace", "t.txt", "--html", "ł.html"], 0, "To watch"),
        *[
            ([command, "--help"], 0, "usage")
            for command in ("run", "explore", "query", "convert", "plan", "validate", "blocks")
        ],
    ],
)
def test_any_name_is_shown_as_text(arguments, status, wanted, encoding, files, monkeypatch):
    screen = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", Terminal(screen, encoding, "strict", write_through=True))
    monkeypatch.setattr(sys, "stderr", Terminal(screen, encoding, "backslashreplace", write_through=True))
    monkeypatch.setenv("TERM", "dumb")  # No escape codes of our own.
    monkeypatch.setenv("COLUMNS", "40")
    try:
        returned = main(arguments)
    except SystemExit as stop:
        returned = stop.code
    shown = screen.getvalue().decode(encoding)
    assert returned == status and wanted in shown, shown
    assert "\x1b[31m" not in shown and "\x9b" not in shown


def test_a_printed_report_has_no_escape_codes():
    report = Report(1, ValueError(f"{NAME}\n\tmore"), "0", False)
    assert "ValueError: Łódź\\x1b[31m\\x9b\n\tmore\nSchedule: 0\n" in str(report)


@pytest.mark.skipif(sys.platform == "win32", reason="It needs bash.")
def test_a_unix_shell_reads_a_command_back():
    words = ["a b", "it's", "$HOME", "", "x\ny", NAME]
    command = command_line(["printf", "%s|", *words])
    assert command.isprintable()
    assert subprocess.check_output(["bash", "-c", command]).decode() == "|".join([*words, ""])


def test_a_command_is_quoted_for_windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    words = [r"C:\work\race.py", "lines:7.1-9.2", "two words", "R&D", "it's", 'a "b"', "my dir\\", ""]
    wanted = r'''C:\work\race.py lines:7.1-9.2 "two words" "R&D" "it's" "a ""b""" "my dir\\" ""'''
    assert command_line(words) == wanted
