from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest

from leap.language.items import _named
from sail_leap import *

age, born, likes = items("frames-age frames-born frames-likes")


def test_each_cell_that_is_not_missing_is_a_triple(exactly, store_of):
    frame = pd.DataFrame(
        {
            "who": ["ann", "bob"],
            "frames-age": pd.array([41, None], dtype="Int64"),
            "frames-born": pd.to_datetime([None, "2015-03-01 09:00Z"]),
            "frames-likes": pd.Categorical(["figs", None]),
            7: np.array([0.5, np.nan], dtype="float32"),
        }
    )
    moment = datetime(2015, 3, 1, 9, tzinfo=UTC)
    expected = store_of(age("ann", 41), born("bob", moment), likes("ann", "figs"), item("7")("ann", 0.5))
    assert exactly(Store.from_pandas(frame, index="who")) == exactly(expected)
    assert exactly(Store.from_pandas(frame.set_index("who"))) == exactly(expected)
    assert item("who")(1, "bob") in Store.from_pandas(frame)
    assert age((0, "ann"), 41) in Store.from_pandas(frame.set_index("who", append=True))
    assert len(Store.from_pandas(pd.DataFrame())) == 0


@pytest.mark.parametrize(
    ("cells", "index", "error", "cause"),
    [
        ({"x": [[1]]}, None, TypeError, "In the column 'x': .* list"),
        ({"x": [pd.Timestamp(1)]}, None, TypeError, "nanoseconds"),
        ({"x": [None]}, "x", ValueError, "no value in the index"),
        ({"x": [1]}, "y", ValueError, "name of one column"),
        ({"x": [1]}, ["x"], ValueError, "set_index"),
        ({1.5: [1]}, None, TypeError, "needs a name"),
    ],
    ids=range(6),
)
def test_a_refused_frame_creates_no_item(fresh_name, cells, index, error, cause):
    name = fresh_name()
    with pytest.raises(error, match=cause):
        Store.from_pandas(pd.DataFrame({name: [1], **cells}), index=index)
    assert name not in _named


def test_rows_of_one_name_get_a_warning():
    with pytest.warns(UserWarning, match="Several rows are named 'a'") as caught:
        assert len(Store.from_pandas(pd.DataFrame({"frames-age": [1, 2]}, index=["a", "a"]))) == 2
    assert caught[0].filename == __file__


def test_the_remaining_matches_as_a_frame():
    current_store().update(age(who, n) for n, who in enumerate("abc"))
    search = foreach(lambda who, n: age(who, n))
    next(search)
    pd.testing.assert_frame_equal(search.to_pandas(), pd.DataFrame({"who": ["b", "c"], "n": [1, 2]}))
    assert search.to_pandas().to_dict("list") == {"who": [], "n": []}
    x = Var("x")
    frame = foreach([x, 9, x], age(x, 0)).to_pandas()
    assert (list(frame.columns), frame.to_numpy().tolist()) == (["x", "1", "x"], [["a", 9, "a"]])
    assert foreach([], age("a", 0)).to_pandas().shape == (1, 0)


@pytest.mark.parametrize(
    "values",
    [[(1, 2), (3, 4)], [age, born], [age(1, 2), age(3, 4)], [0.5, 2**60 + 1], [2**70, None], [date.min, "x"]],
    ids=range(6),
)
def test_a_column_keeps_its_values(values):
    assert foreach(lambda x: member(x, values)).to_pandas()["x"].tolist() == values


def test_integers_beside_none_stay_integers():
    assert foreach(lambda x: member(x, [2**60 + 1, None])).to_pandas()["x"].tolist() == [2**60 + 1, pd.NA]


def test_a_heading_may_be_a_numpy_integer():
    frame = pd.DataFrame([[5, 6]], columns=pd.Index([2023, 2024], dtype="Int64"))
    assert set(Store.from_pandas(frame)) == {item("2023")(0, 5), item("2024")(0, 6)}
    assert list(Store.from_pandas(frame, index=np.int64(2023))) == [item("2024")(5, 6)]


@pytest.mark.parametrize("names", [["city", "city"], [1, None], [age, age]], ids=repr)
def test_the_levels_of_an_index_may_share_a_name(names):
    trips = pd.MultiIndex.from_tuples([("york", "hull")], names=names)
    assert list(Store.from_pandas(pd.DataFrame({age: [3]}, index=trips))) == [age(("york", "hull"), 3)]


@pytest.mark.parametrize(
    ("heading", "index"), [(born, born), (born.name, born), (born, born.name), (new(),) * 2], ids=range(4)
)
def test_an_item_may_name_the_column_of_keys(heading, index):
    frame = pd.DataFrame([["ann", 41]], columns=[heading, age])
    assert list(Store.from_pandas(frame, index=index)) == [age("ann", 41)]


def test_nan_in_a_nullable_column_is_missing():
    ratios = pd.arrays.FloatingArray(np.array([0.5, np.nan, 0.0]), mask=np.array([False, False, True]))
    frame = pd.DataFrame({age: ratios})
    assert list(Store.from_pandas(frame)) == [age(0, 0.5)]
    with pytest.raises(ValueError, match="no value in the index"):
        Store.from_pandas(frame[:2], index=age)


@pytest.mark.parametrize("headings", [["7", "7"], [7, "7"], [item("7"), "7"]], ids=repr)
def test_columns_of_one_name_get_a_warning(headings):
    with pytest.warns(UserWarning, match="Several columns are named '7'") as caught:
        store = Store.from_pandas(pd.DataFrame([[1, 2]], columns=headings))
    assert list(store) == [item("7")(0, 1), item("7")(0, 2)]
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("day", ["-0044-03-15", "0000-12-31", "10000-01-01"])
def test_a_year_that_python_lacks_is_refused(day):
    days = np.array([day], "datetime64[s]")
    for frame in [pd.DataFrame({age: days}), pd.DataFrame({age: [1]}, index=days)]:
        with pytest.raises(TypeError, match="years 1 to 9999"):
            Store.from_pandas(frame)
