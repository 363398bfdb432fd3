"""A program that compares cells, with one another or with values, is told what they are."""

import pprint
from datetime import date, datetime
from itertools import count as numbers_from

import pytest

from leap.language import cell_comparisons
from leap.language import items as items_module
from sail_leap import *

pay = item("pay")
_unused = numbers_from(7_310_001)  # An item keeps its age, so each test needs names of its own.


@pytest.fixture
def load(tmp_path):
    def load(*cells, **options):
        rows = [f'p{number},"{cell}"\n' for number, cell in enumerate(cells)]
        (tmp_path / "staff.csv").write_text("id,pay\n" + "".join(rows))
        with Store.load(tmp_path / "staff.csv", key="id", **options) as loaded:
            triples = list(loaded)
        current_store().update(triples)

    return load


@pytest.fixture
def cells(load):
    """The greater is the older."""
    less = next(_unused)
    load(less * 10, less)
    return item(str(less * 10)), item(str(less))


def frame():
    return foreach(lambda p, n: pay(p, n)).to_pandas()


@pytest.mark.parametrize(
    "greatest",
    [
        lambda: first(lambda a, b: pay(ANY, a) & pay(ANY, b) & (a < b))[1],
        lambda: first(lambda a, b: pay(ANY, a) & pay(ANY, b) & (a != b) & (a >= b))[0],
        lambda: max(values_of(pay, ANY)),
        lambda: sorted(foreach(lambda n, p: pay(p, n)))[-1][0],
        lambda: frame().sort_values("n")["n"].iloc[-1],
        lambda: frame()["n"].max(),
    ],
)
def test_the_result_stays_and_the_programs_line_is_warned_once(cells, greatest):
    with pytest.warns(UserWarning, match='by age.*literals="values"') as caught:
        assert greatest() is greatest() is cells[1]
    assert [(each.filename, each.lineno) for each in caught] == [(__file__, greatest.__code__.co_firstlineno)]


def test_dates_are_warned_of_too(load):
    load("1731-05-02", "1731-04-09")
    with pytest.warns(UserWarning, match="1731-05-02.*less than.*1731-04-09"):
        max(values_of(pay, ANY))


def test_the_cures_work_and_other_orderings_are_quiet(cells):
    greater, less = cells
    assert max(cells, key=lambda x: float(x.name)) is greater
    assert (
        first(lambda a, b: pay(ANY, a) & pay(ANY, b) & (call(float, a.name) < call(float, b.name)))[0] is less
    )
    assert count(lambda a, b: pay(ANY, a) & pay(ANY, b) & (a.name < b.name)) == 1
    assert first(lambda n: n == aggregate(max, lambda n: pay(ANY, n))) is greater
    assert list(Set([(less, 1), (greater, 1)]) | Set([(less, 0)])) == [(greater, 1), (less, 0), (less, 1)]
    assert len(frame().groupby("n").size()) == 2 and less.name in pprint.pformat(dict.fromkeys(cells))
    assert less < item(str(next(_unused))) < item("a word that is newer")


def test_the_checks_stop_after_so_many(monkeypatch, load):
    monkeypatch.setattr(cell_comparisons, "_CHECKS_FOR_A_LOAD", 5)
    load(1)
    sorted(new() for _ in range(6))
    assert items_module._check_comparison is None


def test_a_cell_that_spells_no_number(load):
    with pytest.warns(UserWarning, match="stays a name"):
        load(70000, "65,000", literals="values")
    with pytest.raises(TypeError, match=r"65,000 .*spells none.*where\(isinstance, n, \(int, float\)\)"):
        list(foreach(lambda n: pay(ANY, n) & (n > 50000)))
    assert list(foreach(lambda n: pay(ANY, n) & where(isinstance, n, (int, float)) & (n > 50000))) == [70000]


def test_dates_among_datetimes_and_items():
    limit = date(2026, 2, 1)
    current_store().update([pay(1, date(2026, 1, 1)), pay(2, datetime(2026, 3, 1, 9))])
    for query in (lambda d: pay(ANY, d) & (d > limit), lambda d: pay(ANY, d) & ~(limit >= d)):
        with pytest.raises(TypeError) as caught:
            count(query)
        assert "call(lambda v: date(v.year, v.month, v.day), d)" in caught.value.__notes__[0]
    assert count(lambda d: pay(ANY, d) & (call(lambda v: date(v.year, v.month, v.day), d) > limit)) == 1
    make(pay(1, item("soon")))
    with pytest.raises(TypeError) as caught:
        count(lambda d: pay(1, d) & (d < limit))
    assert "where(isinstance, d, date)" in caught.value.__notes__[0]
    assert count(lambda d: pay(1, d) & where(isinstance, d, date) & (d < limit)) == 1
