import json
from itertools import count

import numpy as np
import pytest

from sail_leap import Scheduler, Store
from sail_leap.handeye import AbstractWorld, Pose, Problem, solve
from sail_leap.handeye._model.layout import spread_out
from sail_leap.handeye._model.problem import example
from sail_leap.handeye._robot.caution import Caution
from sail_leap.handeye._robot.sight import Sight

FLIP = Problem.from_towers(["abc"], ["cba"])


def test_more_caution_takes_more_looks():
    bold, usual, wary = (solve(FLIP, noise=0.2, caution=caution) for caution in (0.3, None, np.float64(1e-9)))
    assert bold.looks < usual.looks < wary.looks
    assert usual == solve(FLIP, noise=0.2, caution=0.00001)


@pytest.mark.parametrize(("risk", "noise"), [(0.5, 0.4), (0.05, 0.3)])
def test_a_survey_is_wrong_no_more_often_than_the_caution_allows(risk, noise):
    problem = Problem.from_towers(["ab", "c"], [], sizes={"a": 3.3})
    surveys = 100
    wrong = 0
    for seed in range(surveys):
        world = AbstractWorld(problem, hands=1, noise=noise, slip=0, seed=seed)
        with Store(), Scheduler():
            sight = Sight(world.look, world.eye, list("abc"), Caution(risk, noise, noise), world._film)
            layout, _ = sight.survey([])
        sizes = {block: round(cm) for block, cm in sight.gauge.sizes.items()}
        wrong += (layout, sizes) != (spread_out(problem.start), {"a": 3, "b": 4, "c": 4})
    assert wrong <= risk * surveys


def test_a_size_on_the_half_does_not_hold_the_robot_up_for_ever():
    assert solve(Problem.from_towers(["ab"], ["ba"], sizes={"a": 4.5}), noise=0.2).solved


def test_in_a_users_world_caution_weighs_the_noise(shelf_world):
    looks = [solve(FLIP, world=shelf_world, noise=0.2, caution=caution).looks for caution in (None, 0.001)]
    assert solve(FLIP, world=shelf_world).looks == looks[0] < looks[1]


def test_looks_and_new_plans_are_counted():
    looks = count()

    def eye(picture):
        next(looks)
        return picture

    outcome = solve(example(), eye=eye, slip=0.3, seed=2)
    told = sum(remark.text.startswith("plans") for remark in outcome._film.remarks)
    assert outcome.looks == next(looks)
    assert outcome.replans == told - 1 > 0
    assert solve(example()).replans == solve(Problem.from_towers(["a"], [])).replans == 0


@pytest.mark.parametrize(("caution", "error"), [(0, ValueError), (2, ValueError), ("low", TypeError)])
def test_a_wrong_caution_is_refused(caution, error):
    with pytest.raises(error, match="caution"):
        solve(FLIP, caution=caution)


def test_a_caution_that_has_no_effect_is_said_to_have_none(sail_blocks):
    def poses(picture):
        return {"a": Pose(0, 0, 0.02)}

    with pytest.warns(UserWarning, match="no effect"):
        assert solve(Problem.from_towers(["a"], []), eye=poses, caution=0.1).solved
    status, _, errors = sail_blocks("--random", 1, "--physics", "--caution", 0.1, "--trials", 2)
    assert (status, errors.count("note: The caution has no effect")) == (0, 1)


def test_trials_have_a_row_for_each_seed_which_that_seed_repeats(sail_blocks):
    options = ["--random", 4, "--noise", 0.2, "--slip", 0.2, "--caution", 0.3]
    figures = json.loads(sail_blocks(*options, "--trials", 3, "--seed", 5, "--json")[1])
    for seed, row in zip([5, 6, 7], figures["rows"], strict=True):
        outcome = solve(Problem.random(4, seed=seed), noise=0.2, slip=0.2, caution=0.3, seed=seed)
        assert (row["actions"], row["looks"], row["replans"]) == (
            outcome.actions,
            outcome.looks,
            outcome.replans,
        )
        alone = json.loads(sail_blocks(*options, "--seed", seed, "--json")[1]) | {"seed": seed}
        assert row.items() <= alone.items()
    assert figures["looks"]["max"] == max(row["looks"] for row in figures["rows"])
    text = sail_blocks(*options, "--trials", 3, "--seed", 5)[1]
    for measure in ("actions", "looks", "replans"):
        assert f"{measure.capitalize()}: min {figures[measure]['min']}," in text
