"""The least and the greatest of cells that are numbers or dates in all but type."""

import itertools
import statistics

import pytest

from sail_leap import *

weighs = item("weighs")


def fill(cells):
    current_store().update(weighs(number, cell) for number, cell in enumerate(cells))


def aggregated(function):
    return first(lambda n: n == aggregate(function, lambda what, kg: weighs(what, kg)))


def by_rule(function):
    best = rule(**{function.__name__: "kg"})(lambda kg: weighs(ANY, kg))
    return first(lambda kg: best(kg))


@pytest.fixture(params=[aggregated, by_rule])
def best(request):
    return request.param


@pytest.mark.parametrize(
    "ascending",
    [
        ["-20", "977", "1041"],
        ["0.5", "002", "1e+1"],
        ["2023-12-31", "2024-01-01T00:30:00+01:00", "2023-12-31T23:45:00Z"],
        ["2023/11/28", "2024/01/15", "2024/02/01"],
    ],
)
def test_cells_go_by_what_they_spell(best, ascending):
    for cells in itertools.permutations(ascending):
        with Store():
            fill(map(item, cells))
            assert (best(min).name, best(max).name) == (ascending[0], ascending[-1])


@pytest.mark.parametrize("numbers", [[item("30000"), item("900")], [30000, 900]])
def test_a_cell_that_is_no_number_is_left_out_and_named(best, numbers):
    fill([item("N/A"), *numbers])
    with pytest.warns(UserWarning, match="left out 'N/A'") as caught:
        assert [best(max), best(min)] == numbers
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize("cells", [["15/01/2024", "28/11/2023"], ["20,100", "9,000"], ["$10", "$9"]])
def test_cells_whose_value_depends_on_the_country_are_named(best, cells):
    fill(map(item, cells))
    with pytest.warns(UserWarning, match="cannot read .* written like 1200"):
        best(max)


def test_ordinary_items_still_go_by_age_and_strings_as_text(best):
    younger, older = new(), new()
    fill([older, younger])
    assert best(max) is older
    with Store():
        fill(["977", "1041"])
        with pytest.warns(UserWarning, match="took '977' and not '1041'"):
            assert best(max) == "977"


def test_a_function_that_sorts_cells_by_age_warns():
    fill(map(item, ["70041", "7977", "80041"]))
    with pytest.warns(UserWarning, match='by age.*literals="values"'):
        aggregated(statistics.median_low)


def test_the_statistics_of_rdf_numbers(tmp_path):
    (tmp_path / "shop.ttl").write_text("<x:a> <x:p> 2.50 . <x:b> <x:p> 1.50 . <x:c> <x:p> 2 .")
    fill(value for _, _, value in Store.load(tmp_path / "shop.ttl"))
    assert (aggregated(statistics.mean), aggregated(statistics.variance)) == (2, 0.25)
    with pytest.raises(TypeError, match='literals="values"'):
        statistics.mean(values_of(weighs, ANY))
