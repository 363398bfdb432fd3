import json
import random
import re
import shlex

import pytest

from sail_leap import FileError
from sail_leap._cli import main
from sail_leap.handeye import read_problem, solve

DOMAIN = """; Une main, quatre gestes (très simple
(define (domain bricks)
  (:requirements :strips)
  (:predicates (on ?x ?y) (ontable ?x) (clear ?x) (holding ?x) (handempty))
  (:action lift :parameters (?x)
    :precondition (and (clear ?x) (ontable ?x) (handempty))
    :effect (and (holding ?x) (not (clear ?x)) (not (ontable ?x)) (not (handempty))))
  (:action déposer :parameters (?x)
    :precondition (holding ?x)
    :effect (and (not (holding ?x)) (clear ?x) (ontable ?x) (handempty)))
  (:action cover :parameters (?y ?x)
    :precondition (and (holding ?x) (clear ?y))
    :effect (and (not (holding ?x)) (not (clear ?y)) (clear ?x) (on ?x ?y) (handempty)))
  (:action take_off :parameters (?x ?y)
    :precondition (and (on ?x ?y) (clear ?x) (handempty))
    :effect (and (holding ?x) (clear ?y) (not (clear ?x)) (not (on ?x ?y)) (not (handempty)))))
"""


@pytest.fixture
def plan_with(problem_file, facts_of, tmp_path):
    def plan(domain, encoding="utf-8"):
        (tmp_path / "bricks.pddl").write_bytes(domain.encode(encoding))
        problem = read_problem(problem_file(facts_of(["ab"]), ["on a b"]), tmp_path / "bricks.pddl")
        return "".join(solve(problem).plan)

    return plan


@pytest.mark.parametrize(
    ("domain", "encoding"),
    [
        (DOMAIN, "cp1252"),
        (DOMAIN.upper().replace("\n", "\r\n"), "utf-16"),
        (DOMAIN.replace("(:requirements :strips)", ""), "utf-8"),
        (DOMAIN.replace("(:requirements :strips)", "(:types brick - object)"), "utf-8"),
        (DOMAIN.replace(":parameters (?x", ":parameters (?x - undeclared"), "utf-8"),
        (DOMAIN.replace("ontable", "on-table").replace("handempty", "arm-empty"), "utf-8"),
        (
            DOMAIN.replace("(and (holding ?x) (clear ?y))", "(and (holding ?x) (clear ?y) (not (= ?x ?y)))"),
            "utf-8",
        ),
        (
            DOMAIN.replace("(:action lift", "(:functions (total-cost) - number) (:action lift").replace(
                ":effect (and", ":effect (and (increase (total-cost) 1)"
            ),
            "utf-8",
        ),
    ],
)
def test_the_plan_uses_the_domains_names_and_order(plan_with, domain, encoding):
    assert plan_with(domain, encoding) == "(take_off b a)(déposer b)(lift a)(cover b a)"


@pytest.mark.parametrize(
    ("domain", "reason"),
    [
        ("", "it is empty"),
        ("a,b\n1,2", "not a PDDL domain"),
        (DOMAIN + ")", r'line 17: this "\)" closes nothing'),
        (DOMAIN[: DOMAIN.index("(:action take_off")] + ")", "no action to unstack"),
        (
            DOMAIN.replace("lift :parameters (?x)", "lift :parameters (?x ?arm)"),
            r"action lift is none.*\?arm is neither",
        ),
        (DOMAIN.replace("(not (holding ?x))", "(not (ontable ?x))"), "action cover is none.*without taking"),
        (
            DOMAIN.rstrip()[:-1] + "(:action grab :parameters (?x) :precondition ()"
            " :effect (and (holding ?x) (not (ontable ?x)))))",
            "grab and lift do the same",
        ),
    ],
)
def test_refusals_name_the_file_and_the_reason(plan_with, domain, reason):
    with pytest.raises(FileError, match=rf"bricks\.pddl: .*{reason}"):
        plan_with(domain)


COVER = "(and (holding ?x) (clear ?y))"
COVERED = "(clear ?x) (on ?x ?y)"


@pytest.mark.parametrize(
    ("old", "new", "difference"),
    [
        (COVER, "(and (holding ?x) (clear ?y) (ontable ?y))", "cover needs (ontable ?y)"),
        (COVER, "(and (holding ?x) (and (clear ?y) (not (ontable ?y))))", "cover needs (not (ontable ?y))"),
        (COVER, "(and (holding ?x) (clear ?y) (= ?x ?y))", "cover needs (= ?x ?y)"),
        (COVER, "(or (holding ?x) (clear ?y))", "cover needs (or (holding ?x) (clear ?y))"),
        (COVER, "(and (holding ?x) (clear ?x))", "cover needs (clear ?x)"),
        (COVER, "(holding ?x)", "cover does not need (clear ?y)"),
        (COVER, "()", "cover does not need (holding ?x)"),
        (COVERED, "(on ?x ?y)", "cover does not add (clear ?x)"),
        (COVERED, COVERED + " (clear ?y)", "cover adds (clear ?y)"),
        (COVERED, COVERED + " (not (clear ?x))", "cover deletes (clear ?x)"),
        ("(not (clear ?y)) ", "", "cover does not delete (clear ?y)"),
        (COVERED, COVERED + " (when (ontable ?y) (not (clear ?x)))", "has the effect (when (ontable ?y)"),
        (COVERED, COVERED + " (forall (?z) (not (clear ?z)))", "has the effect (forall (?z)"),
        (COVERED, COVERED + " (increase (total-cost) 5)", "cover costs 5 and déposer costs 0"),
        (COVERED, COVERED + " (increase (total-cost) (weight ?x))", "has the effect (increase"),
        ("(clear ?x) (ontable ?x) (handempty)))", "(clear ?x) (on-table ?x) (handempty)))", "both on-table"),
        ("(:action lift", "(:derived (clear ?x) (ontable ?x)) (:action lift", "it derives (clear ?x)"),
        (":action take_off", ":action lift", "two actions named lift"),
    ],
)
def test_a_domain_that_differs_is_refused_with_the_difference(plan_with, old, new, difference):
    assert old in DOMAIN
    with pytest.raises(FileError) as refusal:
        plan_with(DOMAIN.replace(old, new))
    assert difference in str(refusal.value)


@pytest.mark.parametrize(
    ("objects", "declared", "old", "new", "difference"),
    [
        ("a b - cube", "(:types cube - flat)", "(?y ?x)", "(?y - flat ?x)", None),
        ("a - ball b - cube", "(:types ball cube)", "(?y ?x)", "(?y ?x - (either ball cube))", None),
        ("a - cube b - ball", "(:types ball cube)", "(?y ?x)", "(?y -cube ?x)", "block b is of type ball"),
        ("a b", "(:types cube)", "(?y ?x)", "(?y - cube ?x)", "?y of its action cover must be of type cube"),
        ("a b - ball", "", "(on ?x ?y) (ontable", "(on ?x ?y - cube) (ontable", "its predicate on"),
        ("", "(:constants a b)", "", "", None),
        ("", "(:constants a)", "", "", "block b is neither"),
        ("a b", "(:constants y)", COVER, "(and (holding ?x) (clear y))", "needs (clear y)"),
    ],
)
def test_types_and_constants(problem_file, facts_of, tmp_path, objects, declared, old, new, difference):
    problem, domain = problem_file(facts_of(["ab"]), ["on a b"]), tmp_path / "d.pddl"
    problem.write_text(problem.read_text().replace(":objects a b", f":objects {objects}"))
    domain.write_text(DOMAIN.replace("(:requirements :strips)", declared).replace(old, new), encoding="utf-8")
    if difference is None:
        assert solve(read_problem(problem, domain)).optimal
    else:
        with pytest.raises(FileError) as refusal:
            read_problem(problem, domain)
        assert difference in str(refusal.value)


def test_a_metric_must_ask_for_a_short_plan(problem_file, facts_of, tmp_path, sail_blocks):
    problem, domain = problem_file(facts_of(["ab"]), ["on a b"]), tmp_path / "d.pddl"
    domain.write_text(DOMAIN, encoding="utf-8")
    start = problem.read_text()[:-1]
    for aim, status in [("minimize", 0), ("maximize", 2)]:
        problem.write_text(f"{start} (:metric {aim} (total-cost)))")
        assert sail_blocks(problem, "--domain", domain)[0] == status


PREDICATES = ["on", "ontable", "clear", "holding", "handempty"]


def renamed(text, names, flipped):
    if flipped:
        text = re.sub(r"\(on (\S+) ([^\s)]+)\)", r"(on \2 \1)", text)
    return re.sub(
        rf"\(({'|'.join(PREDICATES)})\b", lambda found: f"({names[PREDICATES.index(found[1])]}", text
    )


@pytest.mark.parametrize("seed", range(8))
def test_a_domain_is_known_by_its_structure(
    seed, problem_file, random_facts, fewest_actions, sail_blocks, tmp_path
):
    chance, (start, goal) = random.Random(seed), random_facts(4, seed)
    # The standard names in the wrong roles are the most misleading.
    names = chance.sample(PREDICATES if seed < 4 else ["p", "q", "r", "s", "t"], 5)
    head, *actions = DOMAIN.rstrip()[:-1].split("(:action")
    chance.shuffle(actions)
    problem, domain, plan = problem_file(start, goal), tmp_path / "d.pddl", tmp_path / "plan"
    domain.write_text(renamed("(:action".join([head, *actions]) + ")", names, seed % 2), encoding="utf-8")
    problem.write_text(renamed(problem.read_text(), names, seed % 2))
    status, out, _ = sail_blocks(domain, "--json", problem, "--plan", plan)
    assert (status, json.loads(out)["actions"]) == (0, fewest_actions(start, goal))
    assert main(["validate", str(domain), str(problem), str(plan)]) == 0


def test_another_domain_gets_the_difference_in_its_words_and_a_command_that_works(
    problem_file, facts_of, sail_blocks, tmp_path
):
    names = ["above", "down", "free", "gripped", "idle"]
    problem, domain = problem_file(facts_of(["ab"]), ["on a b"]), tmp_path / "my bricks.pddl"
    domain.write_text(renamed(DOMAIN.replace(COVER, "(holding ?x)"), names, False), encoding="utf-8")
    problem.write_text(renamed(problem.read_text(), names, False))
    status, _, err = sail_blocks(domain, problem)
    assert status == 2
    assert "its action cover does not need (free ?y)" in err
    assert main(shlex.split(err.partition("run: sail ")[2])) == 0


def test_two_files_in_the_wrong_order_or_three(problem_file, facts_of, sail_blocks, tmp_path):
    problem, domain = problem_file(facts_of(["ab"]), []), tmp_path / "d.pddl"
    domain.write_text(DOMAIN, encoding="utf-8")
    assert "Are the files swapped?" in sail_blocks(problem, domain)[2]
    assert "the domain is given twice" in sail_blocks(domain, problem, "--domain", domain)[2]
