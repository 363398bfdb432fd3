"""Dates as terms, and the scalars of NumPy and pandas."""

import pickle
import random
from collections import namedtuple
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd
import pytest

from sail_leap import *

at = item("scalars-at")
EAST = timezone(timedelta(hours=2))
IN_ORDER = [
    *(at, None, 3, "2020", b"x"),
    *(datetime.min.replace(tzinfo=EAST), date.min, datetime(2020, 1, 1, 1, tzinfo=EAST)),
    *(date(2020, 1, 1), datetime(2020, 1, 1), datetime(2020, 1, 1, tzinfo=UTC)),
    *[each for n in range(2, 30) for each in (date(2020, 1, n), datetime(2020, 1, n, 9))],
    *(datetime.max, (date(2020, 1, 1),), (datetime(2020, 1, 1),), at(date.min, 2)),
]


@pytest.mark.parametrize("size", [5, 14, len(IN_ORDER)])
def test_dates_of_every_kind_share_one_order(size):
    rng = random.Random(size)
    for _ in range(10):
        chosen = rng.sample(range(len(IN_ORDER)), size)
        with Store() as store:
            grown = Set()
            for term in map(IN_ORDER.__getitem__, chosen):
                assert make(at(0, term)) and make(at(term, 1)) and not make(at(0, term))
                assert term in objects_of(at, 1)
                grown.add(term)
            assert erase(at(0, IN_ORDER[chosen[0]])) == 1
            assert list(values_of(at, 0)) == [IN_ORDER[n] for n in sorted(chosen[1:])]
            assert list(grown) == list(objects_of(at, 1)) == [IN_ORDER[n] for n in sorted(chosen)]
            assert list(pickle.loads(pickle.dumps(store))) == list(store)


def test_one_instant_is_one_term_and_keeps_its_zone():
    east, utc = datetime(2020, 1, 1, 2, tzinfo=EAST), datetime(2020, 1, 1, tzinfo=UTC)
    assert make(at(east, 1)) and make(at(utc, 2)) and not make(at(utc, 1))
    assert [o.tzinfo for _, o, _ in current_store()] == [EAST, UTC]
    with suppose() as branch:
        erase(at(east, 1))
        make(at(utc, 1))
    branch.commit()
    assert [o.tzinfo for _, o, _ in current_store()] == [UTC, UTC]


class ClocksGoBack(tzinfo):
    def utcoffset(self, time):
        return timedelta(hours=time.hour < 1 or (time.hour == 1 and not time.fold))


def test_the_hour_that_comes_twice_gives_two_terms():
    early = datetime(2020, 10, 25, 1, 30, tzinfo=ClocksGoBack())
    late, noon = early.replace(fold=1), early.replace(hour=12)
    assert make(at(0, late)) and make(at(0, early)) and make(at(0, noon))
    assert at(0, datetime(2020, 10, 25, 0, 30, tzinfo=UTC)) and late in values_of(at, 0)
    assert [time.isoformat()[11:] for time in values_of(at, 0)][:2] == ["01:30:00+01:00", "01:30:00+00:00"]
    assert list(values_of(at, 0))[2] is noon


@pytest.mark.parametrize(
    ("given", "plain"),
    [
        *[(np.int8(3), 3), (np.uint64(2**63), 2**63), (np.True_, True), (np.float32(0.5), 0.5)],
        *[(np.float64(0.1), 0.1), (np.longdouble(2), 2.0), (np.str_("a"), "a"), (np.bytes_(b"a"), b"a")],
        (np.datetime64("2020-01-31"), date(2020, 1, 31)),
        (np.datetime64("2020-01-31T09:00", "ns"), datetime(2020, 1, 31, 9)),
        (pd.Timestamp("2020-01-31 09:00"), datetime(2020, 1, 31, 9)),
        (pd.Timestamp("2020-01-31 09:00", tz=EAST), datetime(2020, 1, 31, 9, tzinfo=EAST)),
    ],
    ids=repr,
)
def test_a_scalar_stands_for_its_python_value(given, plain):
    assert make(at(given, (1, (given,)))) and make(given, given, given) and not make(plain, plain, plain)
    current_store().update([(at, 9, given)])
    with Store() as expected:
        expected.update([at(plain, (1, (plain,))), (plain, plain, plain), at(9, plain)])
    assert repr(list(current_store())) == repr(list(expected))
    assert at(9, given) and value_of(given, given) == plain and 9 in objects_of(at, given)
    assert list(foreach(lambda x: at(x, given))) == list(foreach(lambda x: at(x, call(lambda: given)))) == [9]
    assert erase(at, 9, given) == 1
    terms = Set([given, (given,)])
    assert repr(terms) == repr(Set([plain, (plain,)])) and given in terms
    terms.remove(given)
    terms.add(given)
    assert repr(terms.first()) == repr(plain)


def test_a_named_tuple_keeps_its_names():
    make(at(1, namedtuple("Point", "x y")(np.float64(2), 3)))
    assert repr(value_of(at, 1)) == "Point(x=2.0, y=3)"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        *[
            (pd.NaT, "NaT"),
            (np.datetime64("NaT", "ns"), "NaT"),
            (np.float32("nan"), "NaN"),
            (pd.NA, "NAType"),
        ],
        *[(pd.Timestamp(1), "nanoseconds"), (np.datetime64(1, "ns"), "nanoseconds")],
        *[(np.datetime64("12000-01-01"), "9999"), (np.timedelta64(1, "ns"), "timedelta64")],
        (np.datetime64("586600", "Y"), "9999"),  # In microseconds, this wraps round to 2045.
        (pd.Timestamp(np.datetime64("-0044-03-15", "s")), "9999"),
        pytest.param(pd.Timestamp(np.datetime64("12000-01-01", "s"), tz=UTC), "9999", id="it has no repr"),
        (np.complex64(1), "complex64"),
    ],
    ids=repr,
)
def test_a_scalar_without_a_python_value_is_refused(given, cause):
    with pytest.raises(TypeError, match=cause):
        current_store().update([(at, 1, 1), (at, 1, (given,))])
    assert len(current_store()) == 0 and given not in Set([1.5])


@pytest.mark.parametrize(
    ("kind", "text", "given"),
    [
        ("date", "-0044-03-15", pd.Timestamp(np.datetime64("-0044-03-15", "s"))),
        ("date", "-0044-03-15", np.datetime64("-0044-03-15")),
        ("date", "-0044-03-01", np.datetime64("-0044-03")),
        ("date", "586600-01-01", np.datetime64("586600")),
        ("dateTime", "2020-01-31T07:00:00Z", pd.Timestamp("2020-01-31 09:00", tz=EAST)),
        ("dateTime", "2020-01-31T09:00:00.000000001", np.datetime64("2020-01-31T09:00:00.000000001")),
        ("duration", "PT0.000000001S", pd.Timedelta(1)),
        ("duration", f"PT{10**15}S", pd.Timedelta(np.timedelta64(10**15, "s"))),
        ("duration", "PT90M", np.timedelta64(90, "m")),
    ],
    ids=range(9),
)
def test_a_literal_compares_with_the_dates_and_durations_of_numpy_and_pandas(kind, text, given):
    literal = item(f'"{text}"^^<http://www.w3.org/2001/XMLSchema#{kind}>')
    assert literal <= given and literal >= given
    assert not (literal < given or literal > given)
