from collections import Counter
from random import Random

import numpy as np
import pytest

from sail_leap.handeye import Problem
from sail_leap.handeye._model.random_towers import random_towers
from tests.lines_run import lines_run_by


def test_every_arrangement_is_equally_likely():
    chance = Random(0)
    arrangements, each = 73, 100  # Of four blocks.
    counts = Counter(frozenset(map(tuple, random_towers("abcd", chance))) for _ in range(arrangements * each))
    chi_squared = sum((count - each) ** 2 / each for count in counts.values())
    assert len(counts) == arrangements
    assert chi_squared < 115  # With 72 degrees of freedom, one in a thousand is above that.


def test_the_start_and_the_goal_are_drawn_apart():
    problems = [Problem.random(2, seed=seed) for seed in range(100)]
    assert len({(frozenset(problem.start.items()), problem._goal) for problem in problems}) == 3 * 3


def test_a_seed_gives_one_problem():
    assert Problem.random(np.int64(9), seed=np.int8(1)) == Problem.random(9, seed=1)
    assert Problem.random(9, seed=1).start != Problem.random(9, seed=-1).start
    assert list(Problem.random(1).start) == ["b1"]


def test_the_cost_is_linear():
    assert lines_run_by(Problem.random, 3000) < 11 * lines_run_by(Problem.random, 300)


@pytest.mark.parametrize(("blocks", "error"), [(0, ValueError), (2.5, TypeError), ("3", TypeError)])
def test_a_wrong_number_of_blocks_is_refused(blocks, error):
    with pytest.raises(error, match="blocks is a whole number"):
        Problem.random(blocks)


def test_the_command_makes_the_problem_or_reads_it(sail_blocks):
    assert "Problem random-3-seed-7: 3 blocks" in sail_blocks("--random", 3, "--seed", 7)[1]
    assert "leave out flip.pddl" in sail_blocks("--random", 3, "flip.pddl")[2]
