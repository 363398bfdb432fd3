from pathlib import Path

import pytest

from sail_leap import *
from sail_leap.strips import find_plan, read_task

BUILDS = """(define (domain builds)
  (:requirements :adl :derived-predicates)
  (:types module tool)
  (:predicates (uses ?a ?b) (written ?a) (optional ?a ?b) (builds ?a) (broken) (shipped ?a) (announced))
  (:derived (builds ?a - module)
    (and (written ?a) (forall (?b) (imply (uses ?a ?b) (builds ?b)))))
  (:derived (builds ?t - tool) (and))
  (:derived (broken) (exists (?a - module) (and (written ?a) (not (builds ?a)))))
  (:action write :parameters (?a - module) :effect (written ?a))
  (:action drop :parameters (?a ?b) :precondition (optional ?a ?b) :effect (not (uses ?a ?b)))
  (:action release :precondition (not (broken))
    :effect (forall (?a - module) (when (builds ?a) (shipped ?a)))))
"""
APP = """(define (problem app) (:domain builds)
  (:objects app core log - module cc - tool)
  (:init (uses app core) (uses core cc) (uses core log) (uses log core) (optional log core))
  (:goal (shipped app)))
"""


@pytest.fixture
def builds(files):
    return lambda old="", new="": files(old, new, domain=BUILDS, problem=APP)


def test_recursion_under_forall_gives_a_cycle_no_support(builds, sail):
    status, out, _ = sail("plan", *builds(), "--optimal")
    assert status == 0
    assert "(drop log core)" in out and out.endswith("(release)\n; cost = 5 (5 steps, optimal)\n")
    Path("plan").write_text("(write app) (write core) (write log) (release)")
    status, out, _ = sail("validate", *builds(), "plan")
    assert status == 1 and "step 4, (release), needs (not (broken)), which does not hold" in out
    assert sail("plan", *builds("(optional log core)", ""))[0] == 1


def test_a_program_may_follow_the_plan_and_add_objects(builds):
    task = read_task(*builds())
    uses, app, docs, module, anything = items("uses app docs module object")
    with task.store:
        task.store.update([item(":type")(docs, module), item(":type")(docs, anything), uses(app, docs)])
        plan = find_plan(task.goal, task.actions, optimal=True)
        assert len(plan) == 6
        write, _, release = task.actions
        write(app).apply()
        with pytest.raises(SearchError, match=r"release\(\) needs ~broken\(\)"):
            release().apply()
        for step in plan:
            step.apply()
        assert task.goal


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "tool) (and))",
            "tool) (broken))",
            "d.pddl: line 8: the derived predicate broken depends on the negation of builds, "
            "which depends on broken.",
        ),
        (
            "(shipped ?a)))))",
            "(not (broken))))))",
            "d.pddl: line 12: broken is a derived predicate, so no effect",
        ),
        (":effect (written ?a)", ":effect (builds ?a)", "d.pddl: line 9: builds is a derived predicate"),
        (
            "(uses core cc)",
            "(builds cc)",
            "p.pddl: line 3: builds is a derived predicate, so it cannot be in :init",
        ),
    ],
)
def test_what_has_no_meaning_is_refused_by_both_commands(builds, sail, old, new, message):
    Path("plan").write_text("")
    for command in (["plan", *builds(old, new)], ["validate", *builds(old, new), "plan"]):
        status, _, err = sail(*command)
        assert status == 2 and message in err


def test_many_choices_in_one_definition_do_not_multiply(files, sail):
    choices = " ".join(f"(or (lit a{n}) (lit b{n}))" for n in range(24))
    lamps = " ".join(f"a{n} b{n}" for n in range(24))
    domain = f"""(define (domain hall) (:constants {lamps})
      (:derived (lit ?x) (on ?x)) (:derived (bright) (and {choices}))
      (:action switch :parameters (?x) :effect (on ?x)))"""
    paths = files(domain=domain, problem="(define (problem p) (:init) (:goal (bright)))")
    assert "cost = 24 " in sail("plan", *paths)[1]
