import json
import sys
import time
from pathlib import Path

import pytest

from sail_leap._cli import plan as plan_command

STEPS = [
    "ride depot hill",
    "collect card hill",
    "ride hill lake",
    "collect box lake",
    "ride lake depot",
    "unload",
]
PLAN = "".join(f"({step})\n" for step in STEPS)


@pytest.fixture
def validate(files, sail):
    def run(plan):
        paths = files()
        Path("plan").write_text(plan, encoding="utf-8")
        return sail("validate", *paths, "plan")

    return run


def test_a_plan_is_printed_written_and_valid(files, sail):
    expected = f"{PLAN}; cost = 6.2 (6 steps, optimal)\n"
    assert sail("plan", *files(), "--optimal", "--plan", "out") == (0, expected, "")
    assert Path("out").read_text() == expected
    assert sail("validate", *files(), "out") == (0, "The plan is valid: 6 steps, cost 6.2.\n", "")


def test_json_keeps_names_as_text(files, sail):
    status, out, _ = sail("plan", *files("card", '[b]"süd\\'), "--json")
    result = json.loads(out)
    assert (status, result["status"], result["solved"], result["optimal"]) == (0, "solved", True, False)
    assert '(collect [b]"süd\\ hill)' in result["plan"]
    assert result["cost"] >= 6.2


def test_no_plan_and_no_time_are_told_apart(files, sail):
    status, out, err = sail("plan", *files("(= (distance hill lake) 2)", ""), "--json", "--plan", "out")
    assert (status, json.loads(out)["status"], json.loads(out)["plan"]) == (1, "unsolvable", None)
    assert "there is no plan" in err
    status, out, err = sail("plan", *files(), "--json", "--time-limit", "1e-9", "--plan", "out")
    assert (status, json.loads(out)["status"]) == (1, "time-limit")
    assert "time limit of 1e-09 s" in err
    assert not Path("out").exists()


def test_bad_input_exits_2(files, sail):
    assert sail("plan", *files("(lies card hill)", "(lies card, hill)")) == (
        2,
        "",
        "sail plan: Cannot use p.pddl: line 4: PDDL has no commas. Separate names with spaces only.\n"
        "    (:init (here depot) (lies card, hill) (lies box lake)\n"
        "                                  ^\n",
    )
    assert "would overwrite the problem" in sail("plan", *files(), "--plan", "p.pddl")[2]
    with pytest.raises(SystemExit, match="2"):
        sail("plan", *files(), "--time-limit", "0")


def test_too_many_steps_exit_2(files, sail):
    domain = "(define (domain d) (:action knot :parameters (?a ?b ?c ?d ?e ?f) :effect (tied)))"
    problem = f"(define (problem p) (:objects {' '.join(map(str, range(100)))}) (:init) (:goal (tied)))"
    status, _, err = sail("plan", *files(domain=domain, problem=problem))
    assert status == 2
    assert "knot" in err


@pytest.mark.skipif(sys.platform == "win32", reason="There are no alarms.")
def test_the_time_limit_stops_work_that_reports_no_progress(files, sail, monkeypatch):
    monkeypatch.setattr(plan_command, "plan_for", lambda *arguments: time.sleep(30))
    assert "time limit of 0.05 s" in sail("plan", *files(), "--time-limit", "0.05")[2]


def test_a_wrong_plan_is_never_printed(files, sail, monkeypatch):
    monkeypatch.setattr(plan_command, "plan_for", lambda *arguments: [])
    status, out, err = sail("plan", *files())
    assert (status, out) == (2, "")
    assert "the plan that was found is wrong" in err


def test_a_terminal_shows_progress(files, sail, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "Searching: " in sail("plan", *files())[2]


def lines(template):
    words = [step.split() for step in STEPS]
    return [
        template.format(n=5 * n, step=" ".join(each), name=each[0], listed=",".join(each[1:]))
        for n, each in enumerate(words)
    ]


@pytest.mark.parametrize(
    "plan",
    [
        lines("({step} ) ; a comment\r"),
        lines("{step} (1)"),
        lines("{n}: ({step}) [1]"),
        lines("{n}.001:  ({step})  [D:1.00; C:1.00]"),
        lines("{n}: ({step})")[::-1],
        [line.upper() for line in ["step" + lines("  {n}: {step}")[0], *lines("      {n}: {step}")[1:], " "]],
        lines("STEP {n}: {name}({listed})"),
        [PLAN.replace("\n", " ")],
    ],
)
def test_the_ways_that_planners_write_plans(validate, plan):
    assert validate("\n".join(plan)) == (0, "The plan is valid: 6 steps, cost 6.2.\n", "")


@pytest.mark.parametrize(
    ("old", "new", "failure"),
    [
        ("(ride hill lake)", "", "step 3, (collect box lake), needs (here lake), which does not hold."),
        ("depot hill", "depot depot", "step 1, (ride depot depot), needs (not (= depot depot))"),
        ("depot hill", "depot lake", "costs (distance depot lake), which has no value"),
        ("depot hill", "depot card", "needs card to be of type town"),
        ("depot hill", "depot hil", "has hil, which is no object. Did you mean hill?"),
        ("depot hill", "hill", "ride takes 2"),
        ("unload", "unlod\x1b", r"step 6, (unlod\x1b), is no action of the domain. Did you mean unload?"),
        (
            "(collect box lake)",
            "",
            "the goal needs (lies box depot), which does not hold after the last step",
        ),
        (PLAN, "; nothing", "the plan is empty"),
    ],
)
def test_the_first_failure_is_named(validate, old, new, failure):
    status, out, _ = validate(PLAN.replace(old, new))
    assert status == 1
    assert failure in out


@pytest.mark.parametrize(
    ("plan", "reason"),
    [
        ("(unload)\n(ride depot hill\n", "line 2: this is not a step"),
        ("(ride depot, hill)", "no commas"),
        ("(define (problem p))", "The order is DOMAIN PROBLEM PLAN"),
    ],
)
def test_a_file_that_is_no_plan_exits_2(validate, plan, reason):
    status, _, err = validate(plan)
    assert status == 2
    assert reason in err


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("(here ?from)", "(here?from)"),
        ("(lies ?m ?t)", "(lies?m?t)"),
        ("?from ?to - town", "?from?to- town"),
        ("letter parcel - mail", "letter parcel - (either object mail)"),
        ("card - letter", "card - (either object letter)"),
        ("(either letter parcel)", "(either object town)"),
    ],
)
def test_a_missing_space_or_a_needless_object_changes_no_plan(files, sail, old, new):
    status, plan, _ = sail("plan", *files(old, new), "--optimal")
    assert (status, plan) == sail("plan", *files(), "--optimal")[:2]


def test_a_quantifier_of_a_hundred_million_cases_is_not_gone_through(files, sail, monkeypatch, tmp_path):
    monkeypatch.setattr("matching.strips.meter.MOST_TRIES", 100_000)
    monkeypatch.setattr("sail_leap._pddl.validator.MOST_TRIES", 100_000)
    domain = """(define (domain d) (:predicates (c ?x ?y ?z ?w) (b))
        (:action go :precondition (forall (?x ?y ?z ?w) (not (c ?x ?y ?z ?w))) :effect (b)))"""
    objects = " ".join(f"o{number}" for number in range(100))
    problem = f"(define (problem e) (:domain d) (:objects {objects}) (:init) (:goal (b)))"
    assert sail("plan", *files(domain=domain, problem=problem))[:2] == (0, "(go)\n; cost = 1 (1 step)\n")
    (tmp_path / "go.plan").write_text("(go)")
    paths = files(
        "(not (c ?x ?y ?z ?w))",
        "(or (not (c ?x ?y ?z ?w)) (b) (c ?w ?z ?y ?x))",
        domain=domain,
        problem=problem,
    )
    assert sail("validate", *paths, "go.plan")[0] == 0
    paths = files(
        "(not (c ?x ?y ?z ?w))",
        "(and (not (c ?x ?y ?z ?w)) (not (c ?w ?z ?y ?x)))",
        domain=domain,
        problem=problem,
    )
    status, _, errors = sail("validate", *paths, "go.plan")
    assert (status, "more than 100,000 cases" in errors) == (2, True)
