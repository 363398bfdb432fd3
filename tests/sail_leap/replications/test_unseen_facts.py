"""Facts that were made before replicate(), which its runs cannot see."""

import pytest

from sail_leap import *
from sail_leap.simulation import *

skill, free, ward = items("skill free ward")


@pytest.fixture(autouse=True)
def facts():
    make(skill("Ann", "hips"))
    make(ward("Ann", "east"))
    return current_store()


@rule
def can(nurse, need):
    return skill(nurse, need)


def in_a_branch():
    make(free("Ann", True))
    with suppose():
        return count(lambda nurse: skill(nurse, "hips"))


SEARCHES = [
    lambda: count(lambda nurse, need: skill(nurse, need)),
    lambda: count(lambda nurse: can(nurse, "hips")),
    lambda: make(free("Ann", True)) and count(lambda nurse: free(nurse, True) & skill(nurse, "hips")),
    lambda: bool(skill("Ann", "hips")),
    lambda: bool(skill(ANY, ANY)),
    lambda: len(objects_of(skill, ANY)),
    lambda: value_of(skill, "Ann", 0),
    lambda: bool(wait_for(lambda nurse: take(skill(nurse, "hips")), timeout=1)),
    lambda: erase(skill("Ann", ANY)),
    in_a_branch,
]


@pytest.mark.parametrize("model", SEARCHES)
def test_searching_for_them_is_one_warning_with_the_fix(model):
    with pytest.warns(RuntimeWarning, match=r"searched for skill and .*facts.branch\(\)") as caught:
        compare({"a": model, "b": model}, runs=range(5, 8))
    assert [each.filename for each in caught] == [__file__]


def test_a_run_that_fails_for_lack_of_them_says_so():
    with pytest.raises(Deadlock, match="searched for skill, ward and found nothing"):
        replicate(lambda: value_of(ward, "Ann") or wait_for(lambda nurse: skill(nurse, "hips")))


def test_a_model_that_has_its_own_facts_or_needs_none_is_left_in_peace(facts):
    def skilled():
        return count(lambda nurse: skill(nurse, "hips"))

    def making():
        before = skilled()
        make(skill("Ben", "hips"))
        return before + erase(skill("Ben", ANY))

    def copying():
        current_store().update(facts)
        return skilled()

    def branching():
        with facts.branch():
            return skilled()

    def unrelated():
        return 1 + len(values_of(free, "Ann"))

    for model in making, copying, branching, unrelated:
        assert replicate(model, runs=2).values == [1, 1]
