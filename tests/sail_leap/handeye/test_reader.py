import pytest

from sail_leap import FileError
from sail_leap.handeye._model.actions import IPC_2000, IPC_2023
from sail_leap.handeye._model.facts import Facts
from sail_leap.handeye._model.problem import Problem
from sail_leap.handeye._model.scene import HAND, TABLE
from sail_leap.handeye._pddl.reader import read_problem

TEXT = """; Une tour à défaire (très facile
(define (problem flip)
  (:domain blocks)
  (:objects red blue)
  (:init (handempty) (ontable red) (on blue red) (clear blue))
  (:goal (and (on red blue))))
"""
FLIP = Problem("flip", {"red": TABLE, "blue": "red"}, Facts(frozenset({("red", "blue")})), IPC_2000)


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8"):
        path = tmp_path / "flip.pddl"
        path.write_bytes(text.encode(encoding))
        return read_problem(path)

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        TEXT.upper(),
        TEXT.replace("\n", "\r\n") + "\x1a",
        TEXT.replace("\n", "\r"),
        TEXT.replace(" ", "\xa0"),
        TEXT.replace("(on red blue)", "(on red; (not really)\n blue)"),
        TEXT.replace("(:objects red blue)", "(:objects red blue - brick)"),
        TEXT.replace("(:objects red blue)", "(:objects red - object blue spare)"),
        TEXT.replace("(:objects red blue)", "(:requirements :strips :typing)"),
        TEXT.replace("(and (on red blue))", "(on red blue)"),
        TEXT.replace("(and (on red blue))", "(and (and (on red blue)) (on red blue))"),
        TEXT.replace("(on red blue)", "(and " * 2000 + "(on red blue)" + ")" * 2000),
        TEXT.replace("(handempty)", "(hand-empty) (not (clear red)) (= (total-cost) 0)"),
        TEXT.replace("blue))))", "blue))) (:metric minimize (total-cost)))"),
    ],
)
def test_ways_to_write_the_same_problem(read, text):
    assert read(text) == FLIP


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman"])
def test_encodings(read, encoding):
    assert read(TEXT, encoding) == FLIP


@pytest.mark.parametrize(
    ("comment", "encoding"),
    [
        ("Переставьте кубики так, чтобы красный оказался на синем", "cp1251"),
        ("赤い積み木を青い積み木の上に置いてください", "cp932"),
        ("北京", "gbk"),
    ],
)
def test_a_comment_may_be_in_any_code_page(read, comment, encoding):
    assert read(f"; {comment}" + TEXT[TEXT.index("\n") :], encoding) == FLIP


def test_a_name_in_a_code_page_is_never_misread_in_silence(read):
    text = TEXT[TEXT.index("\n") :]
    assert "süd" in read(text.replace("red", "süd"), "cp1252").start
    with pytest.warns(UserWarning, match="read as cp1250") as caught:
        assert "łódź" in read(text.replace("red", "łódź"), "cp1250").start
    assert caught[0].filename == __file__
    with pytest.raises(FileError, match=r"line 4: .* unclear.* save it as UTF-8\.$"):
        read(text.replace("red", "süd"), "gbk")


@pytest.mark.parametrize("name", ["on", "or", "and", "object", "table", "problem", "7", "süd", "-1", "[b]"])
def test_names_that_the_reader_or_the_robot_might_mistake(read, name):
    assert read(TEXT.replace("red", name)).start == {name: TABLE, "blue": name}


@pytest.mark.parametrize("goal", ["(and)", "()", "( \n )", ""])
def test_empty_goal(read, goal):
    assert read(TEXT.replace("(and (on red blue))", goal))._goal == Facts()


def test_the_spelling_of_the_facts_picks_the_action_names(read):
    problem = read(TEXT.replace("ontable", "on-table").replace("handempty", "arm-empty"))
    assert (problem.start, problem._spelling) == (FLIP.start, IPC_2023)


@pytest.mark.parametrize("extra", [[], ["clear b"]])
def test_a_block_held_at_the_start(problem_file, facts_of, extra):
    assert read_problem(problem_file(facts_of(["a"], "b") + extra, [])).start == {"a": TABLE, "b": HAND}


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (TEXT, "; nothing", "it is empty"),
        (TEXT, "name,age\nann,3", "not a PDDL problem"),
        (TEXT, "(define (domain blocks) (:predicates (on ?x ?y)))", "it is a PDDL domain"),
        ("(:goal (and (on red blue)))", "", r"no \(:goal"),
        ("blue))))", "blue)))", "closing parenthesis is missing"),
        ("blue))))", "blue)))))", r'line 6: this "\)" closes nothing'),
        ("(handempty)", "(handempty) oops", 'line 5: unexpected "oops"'),
        ("(handempty)", "(größe red)", r"line 5: \(größe red\) is no fact"),
        ("(:objects red", "(:objects red red", "line 4: red is among the :objects twice"),
        ("(:objects red", "(:objects red,", "line 4: PDDL has no commas"),
        ("(handempty)", "(at red blue)", r"\(at red blue\) is no fact of the blocks world"),
        ("(on blue red)", "(on blue)", r"\(on blue\) is no fact"),
        ("(on red blue)", "(on red bleu)", "bleu, which is not among its :objects"),
        ("(on red blue)", "(or (on red blue) (clear red))", "more than a list of facts"),
        ("(on red blue)", "(not (on blue red))", "more than a list of facts"),
        ("(on red blue)", "(exists (?x) (on red ?x))", "more than a list of facts"),
        ("(on red blue)", "(on red ?x)", "more than a list of facts"),
        ("(ontable red)", "", "does not say where red is"),
        ("(clear blue)", "", r"needs \(clear blue\)"),
        ("(handempty)", "", r"needs \(handempty\)"),
        ("(clear blue)", "(clear blue) (clear red)", "start is impossible: red is clear, yet blue"),
        ("red", "r\x1b[2jed", "cannot be printed"),
    ],
)
def test_refusals_name_the_file_and_the_reason(read, old, new, reason):
    with pytest.raises(FileError, match=rf"flip\.pddl: .*{reason}"):
        read(TEXT.replace(old, new))
