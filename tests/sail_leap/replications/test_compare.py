from concurrent.futures import ThreadPoolExecutor
from functools import partial
from math import nan

import pytest
from matplotlib.figure import Figure
from scipy.stats import ttest_rel

from processes.kernel.current import current
from sail_leap import *
from sail_leap.simulation import *


def bank(desks):
    tellers = Resource(desks)

    def customer(minutes):
        with tellers.hold():
            sleep(minutes)

    while now() < 30:
        sleep(stream("arrivals").expovariate(1.5))
        sprout(customer, stream("services").expovariate(1))
    return {"wait": tellers.waits.mean, "load": tellers.utilization}


BANKS = {"two": partial(bank, 2), "three": partial(bank, 3)}


def returning(designs):
    """Each design is given as the list of what its runs return."""
    runs = len(next(iter(designs.values())))
    return compare({name: iter(values).__next__ for name, values in designs.items()}, runs=runs)


@pytest.mark.parametrize("level", [0.95, 0.8])
def test_a_difference_is_that_of_scipys_paired_test(level):
    result = compare(BANKS, runs=10, seed=4)
    assert dict(result) == {name: replicate(model, runs=10, seed=4) for name, model in BANKS.items()}
    two, three = ([run["wait"] for run in result[name].values] for name in BANKS)
    expected = ttest_rel(two, three).confidence_interval(level)
    assert result.difference("two", "three", "wait", level) == pytest.approx(expected)


def test_an_executor_gives_the_same_result():
    with ThreadPoolExecutor(2) as pool:
        assert compare(BANKS, runs=range(3, 8), executor=pool) == compare(BANKS, runs=range(3, 8))


def test_each_runs_scheduler_is_named():
    def note_name():
        names.append(current().dispatcher.name)
        return 0

    names = []
    compare({"two": note_name, 3: note_name}, runs=2)
    replicate(note_name, runs=range(3, 4))
    assert names == ["two, run 0", "3, run 0", "two, run 1", "3, run 1", "run 3"]


def test_it_prints_as_a_table_against_the_first_design():
    result = returning(
        {
            "old": [{"wait": 1}, {"wait": 3}],
            "new\x1b": [{"wait": 4, "cost": 2}, {"wait": 6, "cost": nan}],
        }
    )
    assert str(result).splitlines() == [
        "2 runs of each design",
        "",
        "wait       mean  95% from     to  minus old  95% from  to",
        "  old         2    -10.71  14.71",
        r"  new\x1b     5    -7.706  17.71          3         3   3",
        "",
        "cost       mean  95% from     to",
        r"  new\x1b   nan       nan    nan",
        r"new\x1b: Run 1 gave nan for 'cost', which spoils the mean.",
    ]
    assert result.difference("old", "new\x1b") == (-3, -3)


def test_one_design_has_nothing_to_be_set_against():
    assert str(returning({None: [2, 2]})).splitlines()[2:] == [
        "value   mean  95% from  to",
        "  None     2         2   2",
    ]


@pytest.mark.parametrize("names", [("a", "b"), (3, 2), ((1, "x"), (2, "y"))])
def test_its_frame_has_a_row_for_each_design_and_run(names):
    a, b = names
    frame = returning({a: [1, 2], b: [3, 4]}).to_pandas()
    assert frame.index.names == ["design", "run"]
    assert list(frame.value.items()) == [((a, 0), 1), ((a, 1), 2), ((b, 0), 3), ((b, 1), 4)]


def test_its_plot_has_each_mean_and_interval():
    result = returning({"$^$": [1, 3], 2: [4, 8]})
    ax = result.plot(Figure().subplots())
    ax.figure.draw_without_rendering()
    means, _, (bars,) = ax.containers[0]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["$^$", "2"]
    assert list(means.get_xdata()) == [2, 6]
    assert tuple(bars.get_segments()[1][:, 0]) == pytest.approx(result[2].interval())


def test_several_figures_get_a_panel_each():
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    picture = compare(BANKS, runs=2).plot().figure
    plt.close(picture)
    assert [ax.get_xlabel() for ax in picture.axes] == ["wait", "load"]


def test_a_failing_design_is_named():
    with pytest.raises(ZeroDivisionError) as caught:
        compare({"good": lambda: 1, "bad": lambda: 1 / 0}, seed=2)
    assert caught.value.__notes__ == [
        "In bad, run 0 of seed 2. To repeat it alone: replicate(designs['bad'], runs=range(0, 1), seed=2)"
    ]


@pytest.mark.parametrize(
    ("slip", "error", "words"),
    [
        (lambda _: compare([bank]), TypeError, "needs a dict of models"),
        (lambda _: compare({}), ValueError, "at least one design"),
        (lambda _: compare({"a": 0.5}), TypeError, "design 'a' needs a function.*partial"),
        (lambda _: compare(BANKS, runs=0), ValueError, r"compare\(\) needs at least one run"),
        (lambda _: returning({"a": [1, {"x": 1}]}), ValueError, "same figures, but a, run 0"),
        (lambda result: result["d"], KeyError, "one of the designs .'a', 'b', 'c'., not 'd'"),
        (lambda result: result.difference("a", "b"), ValueError, "both designs have .'x', 'y'."),
        (lambda result: result.difference("a", "b", 0.9), ValueError, "write level="),
        (lambda result: result.difference("a", "b", "x", 95), ValueError, "between 0 and 1"),
        (lambda result: result.difference("a", "c"), ValueError, "no figure of the same name"),
        (lambda result: result.plot(Figure().subplots()), ValueError, "Name one of the figures"),
    ],
)
def test_bad_input_is_explained(slip, error, words):
    result = returning({"a": [{"x": 1, "y": 2}], "b": [{"x": 1, "y": 2}], "c": [1]})
    with pytest.raises(error, match=words):
        slip(result)
