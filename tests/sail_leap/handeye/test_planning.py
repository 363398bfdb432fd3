import random
from itertools import combinations

import pytest

from sail_leap.handeye import Problem, solve
from sail_leap.handeye._planning.cycle_cuts import hit_all_cycles


@pytest.mark.parametrize("size", range(1, 7))
def test_plans_are_as_short_as_brute_force_finds(size, random_facts, problem_of, replay, fewest_actions):
    for seed in range(100):
        start, goal = random_facts(size, seed)
        outcome = solve(problem_of(start, goal))
        assert set(goal) <= replay(start, outcome.plan), seed
        assert outcome.actions == outcome.lower_bound == fewest_actions(start, goal), seed
        assert outcome.optimal


@pytest.mark.parametrize(
    ("towers", "held", "goal", "plan"),
    [
        (["ab"], None, [], ""),
        (["a"], "b", ["holding b"], ""),
        (["a"], "b", ["handempty"], "(put-down b)"),
        (["a"], "b", ["on b a"], "(stack b a)"),
        (["ab"], None, ["holding b"], "(unstack b a)"),
        (["ab"], None, ["holding b", "clear a"], "(unstack b a)"),
        (["abc"], None, ["clear b"], "(unstack c b)"),
        (["abc"], None, ["clear b", "handempty"], "(unstack c b)(put-down c)"),
        (["abc", "de", "f"], None, ["on f c"], "(pick-up f)(stack f c)"),
        (
            ["abc"],
            None,
            ["on b c", "on a b"],
            "(unstack c b)(put-down c)(unstack b a)(stack b c)(pick-up a)(stack a b)",
        ),
    ],
)
def test_no_block_moves_without_need(towers, held, goal, plan, facts_of, problem_of):
    assert "".join(solve(problem_of(facts_of(towers, held), goal)).plan) == plan


@pytest.mark.parametrize("towers", [2, 5, 8, 12])
def test_fifty_blocks_are_proved_optimal(towers, facts_of, replay):
    chance, blocks = random.Random(towers), [f"b{number}" for number in range(50)]
    orders = [chance.sample(blocks, 50) for _ in range(2)]
    start, goal = ([order[first::towers] for first in range(towers)] for order in orders)
    outcome = solve(Problem.from_towers(start, goal))
    assert outcome.optimal
    assert replay(facts_of(start), outcome.plan) == set(facts_of(goal))


def is_acyclic(successors, without):
    left = set(range(len(successors))) - set(without)
    while ends := {tail for tail in left if not any(successors[tail] >> head & 1 for head in left)}:
        left -= ends
    return not left


def test_the_hitting_set_and_its_bound_enclose_the_optimum_at_any_effort():
    unproved = 0
    for seed in range(150):
        chance = random.Random(seed)
        size, density = chance.randint(0, 11), chance.choice([0.2, 0.35, 0.5])
        graph = tuple(
            sum(1 << head for head in range(size) if chance.random() < (0.03 if head == tail else density))
            for tail in range(size)
        )
        cuts = (cut for taken in range(size + 1) for cut in combinations(range(size), taken))
        fewest = len(next(cut for cut in cuts if is_acyclic(graph, cut)))
        for steps in (0, 300, 1000, 1_000_000):
            vertices, bound = hit_all_cycles(graph, steps)
            assert is_acyclic(graph, vertices), seed
            assert bound <= fewest <= len(vertices), seed
            unproved += bound < len(vertices)
        assert bound == len(vertices), seed
    assert unproved


def test_a_graph_too_large_to_search_still_gets_a_valid_plan(monkeypatch, facts_of, problem_of, replay):
    monkeypatch.setattr("sail_leap.handeye._planning.digraph._LARGE", 20)
    orders = [random.Random(seed).sample([f"b{number}" for number in range(120)], 120) for seed in (1, 2)]
    start, goal = (facts_of([order[first::12] for first in range(12)]) for order in orders)
    outcome = solve(problem_of(start, goal))
    assert replay(start, outcome.plan) == set(goal)
    assert outcome.lower_bound <= outcome.actions
