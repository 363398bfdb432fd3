"""What keeps mishaps cheap among many blocks. Here a few count as many."""

import pytest

from sail_leap.handeye import Problem, solve
from sail_leap.handeye._planning import strategy
from sail_leap.handeye._robot import sight


@pytest.mark.parametrize("seed", range(3))
def test_a_new_plan_keeps_the_detours_and_searches_only_the_rings_that_they_miss(seed, monkeypatch):
    problem = Problem.random(25, seed=seed)
    searched = []
    hit_all_cycles = strategy.hit_all_cycles

    def noting(successors, steps):
        hit = hit_all_cycles(successors, steps)
        searched.append(len(hit.vertices))
        return hit

    monkeypatch.setattr(strategy, "hit_all_cycles", noting)
    monkeypatch.setattr(strategy, "_MOST_BLOCKS_TO_RECONSIDER", 0)
    assert solve(problem, slip=0.2, seed=seed).solved
    for_the_bound, for_the_first_plan, *later = searched
    assert for_the_bound == for_the_first_plan > 0
    assert set(later) == {0}  # A block that falls to the table makes no ring.
    assert solve(problem, meddle=8, seed=seed).solved


def test_the_monitor_takes_in_a_bounded_number_of_noisy_readings_a_move(monkeypatch):
    monkeypatch.setattr(sight, "_BLOCKS_A_MOVE", 5)
    outcome = solve(Problem.random(50), noise=0.05)
    surveys = sum(int(each.text.split()[-2]) for each in outcome._film.remarks if each.text.endswith("looks"))
    assert outcome.solved
    assert 0 < (outcome.looks - surveys) * 50 <= 5 * outcome.actions / 2
