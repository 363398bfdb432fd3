import random
import re
from pathlib import Path

import pytest

from sail_leap import *
from sail_leap._pddl.formulas import MOST_NESTING
from sail_leap._pddl.source import MOST_BYTES
from sail_leap.strips import find_plan, read_task

GOAL = "(forall (?m - mail) (lies ?m depot))"
ROUND = ["ride", "collect", "ride", "collect", "ride", "unload"]


def planned(paths):
    task = read_task(*paths)
    with task.store:
        return [step.name for step in find_plan(task.goal, task.actions, optimal=True)]


def test_the_store_can_be_searched_and_changed(files):
    task = read_task(*files())
    lies, here, distance, card, box, hill, depot = items("lies here distance card box hill depot")
    with task.store:
        assert lies(card, hill) and here(depot, True) and distance((depot, hill), 1)
        assert set(foreach(lambda m: item(":type")(m, item("mail")))) == {card, box}
        erase(lies(box, ANY))
        make(lies(box, depot))
        erase(distance((hill, depot), ANY))
        make(distance((hill, depot), 4))
        plan = find_plan(task.goal, task.actions, optimal=True)
        assert [step.arguments for step in plan] == [(depot, hill), (card, hill), (hill, depot), ()]
        for step in plan:
            assert not task.goal
            step.apply()
        assert task.goal
    assert not lies(ANY, ANY)


def test_facts_of_no_and_of_many_arguments_and_names_that_are_shared(files):
    domain = """(define (domain d) (:action a :parameters (?a) :precondition (a) :effect (type ?a a object))
        (:action a :effect (a)))"""
    problem = "(define (problem p) (:objects a object - a) (:init) (:goal (type object a object)))"
    task, (a, kind, thing) = read_task(*files(domain=domain, problem=problem)), items("a type object")
    with task.store:
        for step in find_plan(task.goal, task.actions):
            step.apply()
        assert a((), True) and kind(thing, (a, thing))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("(:requirements :adl :action-costs)", ""),
        (":adl", ":durative-actions :fluents"),
        ("(:domain post)", "(:domain another) (:length (:serial 6))"),
        ("(:functions (total-cost) (distance ?from ?to - town) - number)", ""),
        ("(define", '(in-package "PDDL") (define'),
        ("(total-cost))", "total-cost)"),
        ("hill lake - town", "hill -town lake depot - town"),
        ("(:init", "(:init (not (rested))"),
        ("(here ?from)", "(HERE ? FROM)"),
        ("(:action unload", "(:action unload :parameters ()"),
        ("carried", "assign"),
        ("card", "süd"),
        ("\n", "\r"),
        (" ", "\t"),
    ],
)
def test_ways_to_write_the_same_task(files, old, new):
    assert planned(files(old, new)) == ROUND


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32-be", "cp1252"])
def test_encodings(files, encoding):
    assert planned(files(encoding=encoding)) == ROUND


def test_sections_in_any_order_and_both_definitions_in_one_file(files):
    texts = []
    for path in files():
        head, *sections = Path(path).read_text(encoding="utf-8").rstrip()[:-1].split("\n  (:")
        texts.append("\n  (:".join([head, *reversed(sections)]) + ")\n")
    Path("both").write_text("".join(texts), encoding="utf-8")
    assert planned(["both", "both"]) == ROUND


def test_costs_without_a_metric_are_not_ignored_in_silence(files):
    with pytest.warns(UserWarning, match="each step costs 1") as caught:
        read_task(*files("(:metric minimize (total-cost))", ""))
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("(:action unload", "^(:durative-action unload", "durative actions are not supported"),
        ("(:action unload", "^(:axiom :vars ()) (:action unload", "axioms other than (:derived ...) are not"),
        *[
            ("(:action unload", f"(:derived {definition}) (:action unload", reason)
            for definition, reason in [
                ("(rested) (not (^rested))", "rested depends on the negation of rested. Recursion through"),
                ("(rested) (imply (^rested) (here depot))", "rested depends on the negation of rested."),
                ("(^restd) (here depot)", "no predicate restd. Did you mean rested?"),
                ("(^rested ?t) (here ?t)", "rested takes 0 arguments"),
                ("(rested) (here ^?t)", "the variable ?t is not declared"),
                ("(here ^depot) (rested)", "depot is not a variable"),
                ("(lies ?m ^?m) (rested)", "?m is in this list twice"),
                ("(^= ?a ?b) (rested)", "which objects are equal cannot be derived"),
            ]
        ],
        (
            "(:action unload",
            "^(:derived (rested)) (:action unload",
            "(:derived (PREDICATE VARIABLES) CONDITION)",
        ),
        (
            "(:action unload",
            "^(:derived (rested) (here depot) (rested)) (:action unload",
            "Join several parts",
        ),
        (
            "(:action unload",
            "(:derived (rested) (here depot) ^(:action unload",
            "missing somewhere before :action",
        ),
        ("(here depot)\n", "^(> (fuel) 1)\n", "numeric fluents are not supported"),
        ("(here depot)\n", "^(= (fuel) 1)\n", "numeric fluents are not supported"),
        ("(here ?to)", "^(decrease (fuel) 1)", "numeric fluents are not supported"),
        ("0.1", "^(* 2 (distance ?t ?t))", "numeric fluents are not supported"),
        ("(lies ?m depot))))", "^(increase (total-cost) 1))))", "costs under `when` or `forall` are not"),
        ("(:init", "(:init ^(at 10 (rested))", "timed initial literals are not supported"),
        (GOAL, "^(preference p (rested))", "preferences are not supported"),
        ("minimize", "^maximize", "the :metric maximize (total-cost) is not supported"),
        ("(= (distance depot hill) 1)", "(= (^distance depot hill) -1)", "a cost is 0 or more"),
        ("0.1", "^1e999", "a number should stand here"),
        ("hill lake - town", "hill^, lake - town", "no commas"),
        ("(lies card hill)", "(lies card^,hill)", "no commas"),
        ("(lies card hill)", "(lies card hill)^,", "no commas"),
        ("(?from ?to - town)", "(?from^, ?to - town)", "no commas"),
        ("(lies card hill) (", "(lies card hill ^(", "parenthesis is missing, probably that of (lies ...)"),
        (
            "(not (here ?from)) (",
            "(not (here ?from) ^(",
            "parenthesis is missing, probably that of (not ...)",
        ),
        ("?to)))\n    :effect", "?to))\n    ^:effect", "parenthesis is missing somewhere before :effect"),
        ("(here depot)\n", "(here depot)^)\n", "ends the action before :effect"),
        ("depot - town)\n", "depot - town)^)\n", "ends the (define ...) before :predicates"),
        (GOAL, "(rested) ^(here hill)", "needs (and ...)"),
        ("(here depot)\n", "(here depot) ^(rested)\n", "need (and ...)"),
        (":precondition (here", "^:preconditions (here", "Did you mean :precondition?"),
        ("(:objects", "^(:object", "Did you mean :objects?"),
        ("(lies card hill)", "(^lise card hill)", "no predicate lise. Did you mean lies?"),
        ("(lies card hill)", "(^lies card)", "lies takes 2 arguments, but has 1"),
        ("(lies card hill)", "(lies card ^hil)", "Did you mean hill?"),
        ("(here ?to)", "(here ^to)", "Did you mean ?to?"),
        ("(here ?to)", "(here ^?too)", "the variable ?too is not declared. Did you mean ?to?"),
        ("(here ?to)", "^(or (here ?to) (rested))", "an effect cannot have `or`"),
        ("card - letter", "card - ^leter", "no type leter. Did you mean letter?"),
        ("(?from ?to - town)", "(?from ?to - ^towns)", "Did you mean town?"),
        ("(?from ?to - town)", "(?from ?to ^town)", 'put " - " before it'),
        ("(?from ?to - town)", "(?from ^?from - town)", "twice"),
        ("(:action collect", "(:action ^ride", "two actions named ride"),
        ("card - letter", "^c\x1b[2jard - letter", r"c\x1b[2jard has a character that cannot be printed"),
    ],
)
def test_an_error_gives_the_reason_and_points_at_the_place(files, old, new, reason):
    """The ^ in `new` is where the caret belongs."""
    path, text = next((p, t) for p in files(old, new) if "^" in (t := Path(p).read_text(encoding="utf-8")))
    before, _, after = text.partition("^")
    with pytest.raises(FileError) as caught:
        read_task(*files(old, new.replace("^", "")))
    assert str(caught.value).startswith(f"Cannot use {path}: line {len(before.splitlines())}: ")
    assert reason in str(caught.value)
    line, caret = caught.value.__notes__
    assert line.isprintable()
    assert line[caret.index("^") - 1 :][:2] == before[-1] + after[0]


def test_files_that_are_swapped_missing_or_given_as_text(files):
    domain, problem = files()
    with pytest.raises(FileError, match="Are the files swapped"):
        read_task(problem, domain)
    with pytest.raises(FileError, match="Cannot read nothing"):
        read_task(domain, "nothing")
    with pytest.raises(FileError, match="not its text"):
        read_task(domain, Path(problem).read_text())
    with pytest.raises(TypeError, match="given by its path"):
        read_task(domain, 3)


def test_the_limits_of_size_nesting_and_variables(files):
    def nested(depth):
        openings = ["(or (rested) ", "(forall (?t - letter) "] * depth
        return "".join(openings[:depth]) + "(lies box depot)" + ")" * depth

    assert len(planned(files(GOAL, nested(MOST_NESTING)))) == 5
    for depth in (MOST_NESTING + 1, 20_000):
        with pytest.raises(FileError, match=f"nested more than {MOST_NESTING} deep"):
            read_task(*files(GOAL, nested(depth)))
    with pytest.raises(FileError, match="larger than 10 MB"):
        read_task(*files(GOAL, GOAL + " " * MOST_BYTES))
    variables = " ".join(f"?v{number}" for number in range(100))
    with pytest.raises(FileError, match="more than 100 variables"):
        read_task(*files(GOAL, f"(forall (?m) (exists ({variables}) (rested)))"))


def test_a_damaged_file_is_refused_or_else_can_be_planned_for(files, sail):
    chance, statuses = random.Random(1), set()
    texts = [re.findall(r"[()]|[^\s()]+|\n", Path(path).read_text(encoding="utf-8")) for path in files()]
    for _ in range(300):
        copies = [list(tokens) for tokens in texts]
        tokens = chance.choice(copies)
        at, other = chance.randrange(len(tokens)), chance.choice(tokens)
        tokens[at : at + 1] = chance.choice([[], [other], [other, tokens[at]], ["()"], [f"({tokens[at]})"]])
        status, _, err = sail("plan", *files(domain=" ".join(copies[0]), problem=" ".join(copies[1])))
        assert status != 2 or err.startswith("sail plan: Cannot use")
        statuses.add(status)
    assert {0, 2} <= statuses


def test_importing_the_language_does_not_load_the_reader(python):
    assert python("import sys, sail_leap; print([name for name in sys.modules if 'pddl' in name])") == "[]\n"


def test_planning_outside_the_tasks_store_is_warned_of(files):
    task = read_task(*files())
    with pytest.warns(UserWarning, match="with task.store"):
        find_plan(task.goal, task.actions)
