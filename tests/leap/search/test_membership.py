"""member() over NumPy's and pandas' collections. A test must agree with the loop that binds."""

import numpy
import pandas
import pytest

from sail_leap import *

CANDIDATES = [0, 1, 9, 20, "ann", (1, 2), (1, 9), (1,)]


@pytest.mark.parametrize(
    ("collection", "members"),
    [
        (pandas.Series([9, 20]), [9, 20]),
        (pandas.Series(["ann", None], dtype="string"), ["ann"]),
        (pandas.array([9, None], dtype="Int64"), [9]),
        (pandas.Index([20, 1]), [1, 20]),
        (pandas.MultiIndex.from_tuples([(1, 2)]), [(1, 2)]),
        (numpy.array([1, 9]), [1, 9]),
        (numpy.array([[1, 2], [3, 9]]), [1, 9, (1, 2)]),  # A plain number is looked for in every cell.
    ],
)
def test_a_test_finds_just_the_elements(collection, members):
    assert list(foreach(lambda x: member(x, CANDIDATES) & member(x, collection))) == members


def test_a_pair_unpacks_the_rows_of_an_array():
    assert list(foreach(lambda x, y: member((x, y), numpy.array([[1, 2], [3, 4]])))) == [(1, 2), (3, 4)]


def test_a_frame_is_said_to_give_its_headings():
    with pytest.warns(UserWarning, match="headings of a DataFrame"):
        assert list(foreach(lambda x: member(x, pandas.DataFrame({"pay": [3]})))) == ["pay"]
