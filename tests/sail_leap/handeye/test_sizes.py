import pickle

import numpy as np
import pandas as pd
import pytest

from sail_leap import ANY, foreach
from sail_leap.handeye import TABLE, AbstractWorld, Problem, move, size, solve

SIZES = {"a": 3, "b": 5.8}
FLIP = Problem.from_towers(["ab", "c"], ["ba"], sizes=SIZES)


def believed_sizes(problem=FLIP, **settings):
    found = {}

    def flip():
        found.update(foreach(lambda block, cm: size(block, cm)))
        move("b", TABLE)
        move("a", "b")

    assert solve(problem, flip, **settings).solved
    return found


@pytest.mark.parametrize("noise", [0, 0.2])
def test_the_robot_believes_sizes_to_the_nearest_centimetre(noise):
    assert believed_sizes(noise=noise) == {"a": 3, "b": 6, "c": 4}


def test_a_measurement_has_the_worlds_noise():
    measured = []

    def eye(picture):
        measured.append(picture.sizes["a"])
        return picture

    for seed in range(10):
        solve(FLIP, eye=eye, noise=0.2, seed=seed)
    assert np.mean(measured) == pytest.approx(3, abs=0.05)
    assert np.std(measured) == pytest.approx(0.2, abs=0.05)


def test_an_eye_may_give_no_sizes_or_its_own():
    assert believed_sizes(eye=dict) == {}
    assert believed_sizes(eye=lambda picture: (dict(picture), {"a": np.float32(7.2)})) == {"a": 7}


def test_facts_that_use_the_word_are_left_alone():
    assert believed_sizes(facts=[size("a", "big")]) == {"a": "big"}
    assert not size(ANY, ANY)


@pytest.mark.parametrize(
    ("eye", "heights"),
    [
        (None, [0.975, 0.225, -0.125, 1.325]),
        (dict, [1, 0, 0, 1]),
        (lambda picture: (picture, {"a": 8, "b": 8}), [2.5, 0.5, 0.5, 2.5]),
    ],
)
def test_the_hand_goes_to_the_heights_that_it_has_measured(eye, heights):
    reached = []

    class Noting(AbstractWorld):
        def grip(self, hand, block):
            touch = super().grip(hand, block)
            reached.append(touch.point.height)
            return touch

        def release(self, hand, footing):
            touch = super().release(hand, footing)
            reached.append(touch.point.height)
            return touch

    assert solve(FLIP, world=Noting, eye=eye).solved
    assert reached == pytest.approx(heights)


def test_a_problem_has_each_blocks_size():
    problem = Problem.from_towers(["ab", "c"], ["ba"], sizes=pd.Series(SIZES))
    assert problem == FLIP
    assert pickle.loads(pickle.dumps(problem)).sizes == {"a": 3, "b": 5.8, "c": 4}
    assert solve(problem)._film.sizes == problem.sizes


@pytest.mark.parametrize(
    ("sizes", "error", "message"),
    [
        ([3, 4], TypeError, "Sizes are a dict"),
        ({"z": 3}, ValueError, "'z', which is no block"),
        ({"a": "3"}, TypeError, "size of 'a' must be a number"),
        ({"a": 0}, ValueError, "above 0"),
        ({"a": float("inf")}, ValueError, "finite"),
        ({"a": float("nan")}, ValueError, "NaN"),
    ],
)
def test_wrong_sizes_are_refused(sizes, error, message):
    with pytest.raises(error, match=message):
        Problem.from_towers(["ab"], ["ba"], sizes=sizes)
    with pytest.raises(error, match=message):
        solve(FLIP, eye=lambda picture: (picture, sizes))
