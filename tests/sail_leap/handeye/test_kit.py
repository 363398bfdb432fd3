"""The kit as someone who writes a strategy meets it."""

import pytest

from sail_leap import ANY, count, first, foreach, suppose
from sail_leap.handeye import HAND, TABLE, Problem, belongs_on, can_move, misplaced, move, on, solve
from sail_leap.handeye._model import moves as _moves

FLIP = Problem.from_towers(["ab", "c"], ["ba"], name="flip")


def flatten_and_build():
    while block := first(lambda b: misplaced(b) & can_move(b, TABLE)):
        move(block, TABLE)
    while step := first(lambda b, t: misplaced(b) & belongs_on(b, t) & ~misplaced(t) & can_move(b, t)):
        move(*step)


def test_what_a_strategy_sees():
    seen = []

    def strategy():
        seen.append(list(foreach(lambda b, t: on(b, t))))
        seen.append(list(foreach(lambda b, t: belongs_on(b, t))))
        seen.append(list(foreach(lambda b, t: can_move(b, t))))
        seen.append(sorted(foreach(lambda b: misplaced(b))))
        seen.append([count(lambda b: can_move(b, ANY)), bool(can_move("a", TABLE)), bool(can_move("c", "b"))])

    assert "makes no move" in solve(FLIP, strategy).failure
    assert seen == [
        [("a", TABLE), ("b", "a"), ("c", TABLE)],
        [("a", "b"), ("b", TABLE)],
        [("b", TABLE), ("b", "c"), ("c", "b")],
        ["a", "b"],
        [2, False, True],
    ]


@pytest.mark.parametrize("seed", range(20))
def test_a_simple_strategy_need_not_know_of_hands_or_faults(seed, random_facts, problem_of, replay):
    start, goal = random_facts(6, seed)
    problem = problem_of(start, goal)
    outcome, best = solve(problem, flatten_and_build, hands=2, slip=0.1, seed=seed), solve(problem)
    assert set(goal) <= replay(start, outcome.plan)
    assert outcome.lower_bound == best.actions
    assert outcome.optimal == (outcome.actions == best.actions)


def test_supposed_moves_count_only_if_committed():
    def strategy():
        with suppose():
            move("b", "c")
        with suppose() as branch:
            move("b", TABLE)
            branch.commit()
        move("a", "b")

    assert solve(FLIP, strategy).plan == ["(unstack b a)", "(put-down b)", "(pick-up a)", "(stack a b)"]


def test_a_strategy_may_make_one_move_at_a_time():
    steps = [("b", TABLE), ("a", "b")]
    assert solve(FLIP, lambda: move(*steps.pop(0))).optimal


def test_a_strategy_that_goes_in_circles_is_stopped(monkeypatch):
    def dither():
        move("c", "b" if on("c", TABLE) else TABLE)

    def dither_for_ever():
        while True:
            dither()

    monkeypatch.setattr(_moves, "_MOST_MOVES", 50)
    assert "no nearer" in solve(FLIP, dither).failure
    assert "50 moves without finishing" in solve(FLIP, dither_for_ever).failure


@pytest.mark.parametrize(
    ("block", "target", "reason"),
    [
        ("a", "c", "b is on a"),
        ("c", "a", "b is on a"),
        ("c", "c", "the same block"),
        ("c", TABLE, "there already"),
        ("z", TABLE, "no block 'z'"),
        ("b", "table", "a block's name, or TABLE"),
        ("b", HAND, "a block's name, or TABLE"),
    ],
)
def test_an_illegal_move_says_why(block, target, reason):
    with pytest.raises(ValueError, match=reason):
        solve(FLIP, lambda: move(block, target))


@pytest.mark.parametrize(
    ("call", "error", "reason"),
    [
        (lambda: solve("flip.pddl"), TypeError, "read_problem"),
        (lambda: solve(FLIP, "greedy"), TypeError, "function"),
        (lambda: solve(FLIP, hands=1.5), TypeError, "hands"),
        (lambda: solve(FLIP, noise="0.1"), TypeError, "noise"),
        (lambda: solve(FLIP, hands=0), ValueError, "hands"),
        (lambda: solve(FLIP, slip=float("nan")), ValueError, "slip"),
        (lambda: solve(FLIP, meddle=-1), ValueError, "meddle"),
        (lambda: Problem.from_towers([[1]], []), TypeError, "string"),
        (lambda: Problem.from_towers(["ab", "a"], []), ValueError, "'a' twice"),
        (lambda: Problem.from_towers(["ab"], ["az"]), ValueError, "'z'"),
    ],
)
def test_refusals(call, error, reason):
    with pytest.raises(error, match=reason):
        call()


def test_reprs():
    assert repr(FLIP) == "<Problem 'flip': 3 blocks>"
    assert repr(solve(FLIP)).startswith("<Outcome: solved, 4 actions, optimal, ")
    assert "not solved (the goal is impossible: " in repr(solve(Problem.from_towers("ab", ["ab", "ba"])))
