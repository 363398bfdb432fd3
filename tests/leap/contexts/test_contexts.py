"""REMEMBER and RESTORE."""

from collections import Counter, OrderedDict, defaultdict, deque
from types import SimpleNamespace

import numpy as np
import pytest

from sail_leap import *

level = 0


@pytest.fixture
def saved():
    return Context()


def test_every_kind_of_variable(saved):
    global level
    outer, level = 1, 2

    def inner():
        nonlocal outer
        global level
        local, a, arm, block = 3, [0, 4], SimpleNamespace(angle=5), new(6)
        saved.remember(lambda: (outer, level, local, a[1], arm.angle, block.datum))
        outer = level = local = a[0] = a[1] = arm.angle = block.datum = None
        saved.restore()
        return outer, level, local, a, arm.angle, block.datum

    assert inner() == (1, 2, 3, [None, 4], 5, 6)


def test_no_source_text_is_needed(saved):
    names = {"saved": saved}
    exec("i = 1\nsaved.remember(lambda: i)\ndel i\nsaved.restore()", names)
    assert names["i"] == 1


def test_restoring_some_and_restoring_again(saved):
    i = j = 1
    saved.remember(lambda: (i, j))
    for value in (2, 3):
        i = j = value
        saved.restore(lambda: j)
        assert (i, j) == (value, 1)


def test_remember_all_saves_afresh_what_the_context_has(saved):
    i = j = 1
    saved.remember(lambda: i)
    i = j = 2
    saved.remember()
    i = j = 3
    saved.restore()
    assert (i, j) == (2, 3)


def test_reading_testing_and_forgetting(saved):
    i, j, a = 1, 2, [[3]]
    saved.remember(lambda: (i, j, a))
    i = 9
    a[0].append(4)
    assert (saved[lambda: i], saved[lambda: (j, a)], i) == (1, (2, [[3]]), 9)
    saved[lambda: a][0].clear()
    saved.forget(lambda: i)
    assert ((lambda: i) in saved, (lambda: j) in saved) == (False, True)
    saved.restore()
    assert (i, a) == (9, [[3]])
    saved.forget()
    assert (lambda: j) not in saved


def test_what_has_no_value_is_not_in_a_context(saved):
    table = {}
    assert (lambda: table["row"]["cell"]) not in saved


def test_each_call_of_a_function_has_its_own_variables(saved):
    def variable(value):
        return lambda: value

    one, other = variable(1), variable(1)
    saved.remember(one)
    assert (one in saved, other in saved) == (True, False)


def test_an_element_is_the_one_meant_when_it_was_remembered(saved):
    a = original = [10, 11, 12]
    i = 0
    saved.remember(lambda: a[i + 1])
    a[1] = None
    a, i = [0, 0, 0], 1
    saved.restore()
    assert (original, a) == ([10, 11, 12], [0, 0, 0])


def test_an_element_of_another_list_by_the_same_name_is_explained(saved):
    a = [1]
    saved.remember(lambda: a[0])
    a = [2]
    with pytest.raises(ContextError, match=r"a\[0\].*another"):
        saved.restore(lambda: a[0])


@pytest.mark.parametrize("last", [-1, np.int64(-1)])
@pytest.mark.parametrize("kind", [list, deque, bytearray])
def test_the_last_element_stays_the_same_element_when_more_follow(saved, kind, last):
    a = kind([1, 2])
    saved.remember(lambda: a[last])
    a[1] = 0
    a.append(3)
    saved.restore()
    assert list(a) == [1, 2, 3]


def test_computed_paths(saved):
    grid, table, key = [[1, 2], [3, 4]], {("a", 1): 5, "k2": 6}, "a"
    saved.remember(
        lambda: ([row[0] for row in (grid[0], grid[len(grid) - 1])], table[key, 1], table[f"k{2}"])
    )
    grid[0][0] = grid[1][0] = grid[1][1] = 0
    table.clear()
    saved.restore()
    assert (grid, table) == ([[1, 2], [3, 0]], {("a", 1): 5, "k2": 6})


def test_a_path_chosen_with_is_cannot_silently_be_the_wrong_one(saved):
    a, choice = [1, 2], None
    with pytest.raises(ContextError, match="`is`"):
        saved.remember(lambda: a[0 if choice is None else 1])


@pytest.mark.parametrize(
    ("original", "spoil"),
    [
        (lambda: [1, 2], list.clear),
        (lambda: {"b": 1, "a": 2}, lambda d: d.update(b=d.pop("b"), c=3)),
        (lambda: OrderedDict(b=1, a=2), lambda d: d.move_to_end("b")),
        (lambda: Counter("aab"), lambda c: c.update("abc")),
        (lambda: {1, 2}, lambda s: s.symmetric_difference_update({2, 3})),
        (lambda: {1}, lambda s: (s.clear(), s.add(True))),
        (lambda: Set([1, 2]), lambda s: s.add(s.pop() + 5)),
        (lambda: Set([1]), lambda s: (s.clear(), s.add(True))),
        (lambda: bytearray(b"ab"), lambda b: b.extend(b"c")),
        (lambda: np.arange(4).reshape(2, 2), lambda a: a.fill(9)),
    ],
)
@pytest.mark.parametrize("nested", [False, True])
def test_a_container_is_the_same_object_with_the_contents_it_had(saved, original, spoil, nested):
    container = original()
    variable = before = {"key": [(container,)]} if nested else container
    saved.remember(lambda: variable)
    for _ in range(2):
        spoil(container)
        variable = None
        saved.restore()
        assert variable is before
        assert (variable["key"][0][0] if nested else variable) is container
        assert repr(container) == repr(original())


def test_other_objects_are_kept_by_identity(saved):
    arm, block = SimpleNamespace(angle=1), new(1)
    things = [arm, block]
    saved.remember(lambda: things)
    arm.angle = block.datum = 2
    things.clear()
    saved.restore()
    assert things[0] is arm is saved[lambda: things][0]
    assert (arm.angle, things[1].datum) == (2, 2)


def test_a_list_that_holds_itself(saved):
    a = [1]
    a.append(a)
    saved.remember(lambda: a)
    a.clear()
    saved.restore()
    assert a[0] == 1 and a[1] is a


def test_parts_of_an_array(saved):
    m = np.arange(6).reshape(3, 2)
    saved.remember(lambda: (m[0], m[1][1], m[2, 0]))
    m.fill(-1)
    saved.restore(lambda: (m[0], m[1][1], m[2, 0]))
    assert m.tolist() == [[0, 1], [-1, 3], [4, -1]]


def test_a_list_and_one_of_its_elements_are_restored_in_either_order(saved):
    a, b = [1, 2], [3, 4]
    saved.remember(lambda: (a[1], a, b, b[1]))
    a.clear()
    b.clear()
    saved.restore()
    assert (a, b) == ([1, 2], [3, 4])


@pytest.mark.parametrize("use", [Context.restore, Context.forget, Context.__getitem__])
def test_what_was_not_remembered_is_refused_and_nothing_changes(saved, use):
    i = stranger = 1
    saved.remember(lambda: i)
    i = 2
    with pytest.raises(ContextError, match="stranger"):
        use(saved, lambda: (i, stranger))
    assert (i, saved[lambda: i]) == (2, 1)


def test_a_restore_that_fails_half_way_restores_nothing(saved):
    i, b, a = 1, [1], [1, 2]
    saved.remember(lambda: (i, b, a[1]))
    i, b[0] = 2, 2
    a.clear()
    with pytest.raises(ContextError, match=r"a\[1\]"):
        saved.restore()
    assert (i, b, a) == (2, [2], [])


def test_a_refused_remember_saves_nothing_and_fills_in_no_default(saved):
    i, table = 1, defaultdict(int)
    with pytest.raises(ContextError, match=r"table\['key'\]"):
        saved.remember(lambda: (i, table["key"]))
    assert (lambda: i) not in saved
    assert table == {}


@pytest.mark.parametrize(
    ("variables", "error"),
    [
        (5, TypeError),
        ("level", TypeError),
        (lambda i: i, TypeError),
        (lambda: 5, ContextError),
        (lambda: level + 1, ContextError),
        (lambda: abs(level), ContextError),
    ],
)
def test_slips_are_shown_a_lambda(saved, variables, error):
    with pytest.raises(error, match="lambda: "):
        saved.remember(variables)
