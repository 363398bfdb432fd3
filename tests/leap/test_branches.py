import gc
import random
import tracemalloc
import weakref

import pytest

from sail_leap import *

edge, kind, thing = items("edge kind thing")


def triples(store):
    return {tuple(triple) for triple in store}


def test_neither_side_sees_the_other():
    make(edge(1, 2))
    with suppose() as branch:
        make(edge(2, 3))
        assert current_store() is branch
    erase(edge(1, 2))
    assert (list(current_store()), list(branch)) == ([], [edge(1, 2), edge(2, 3)])


def test_commit_applies_only_what_the_branch_changed_since_its_last_commit():
    current_store().update([edge(1, 2), edge(2, 3), edge(3, 1)])
    with suppose() as branch:
        erase(edge(1, 2))
        make(edge(4, 5))
        erase(edge(3, 1))
        make(edge(3, True))
    erase(edge(2, 3))
    branch.commit()
    assert repr(list(current_store())) == "[edge(3, True), edge(4, 5)]"
    erase(edge(4, 5))
    branch.commit()
    assert len(current_store()) == 1


def test_commit_goes_up_one_level():
    with suppose() as outer, suppose() as inner:
        make(edge(1, 2))
        inner.commit()
    assert (len(outer), len(current_store())) == (1, 0)
    with pytest.raises(SailError, match="branch"):
        current_store().commit()


def test_a_search_goes_on_while_its_store_is_branched_and_changed():
    current_store().update(edge(n, n + 1) for n in range(200))
    seen = []
    for x, _, z in foreach(lambda x, y, z: edge(x, y) & edge(y, z)):
        with suppose():
            erase(edge(ANY, ANY))
        if x == 0:
            erase(edge(5, 6))
            make(edge(9, 1000))
        seen.append((x, z))
    assert seen[:8] == [(0, 2), (1, 3), (2, 4), (3, 5), (6, 8), (7, 9), (8, 10), (8, 1000)]


def test_each_process_has_its_own_supposition():
    def try_out(n):
        with suppose():
            make(edge(n, n))
            sleep(1)
            return list(current_store())

    processes = [sprout(try_out, n) for n in range(50)]
    join(processes)
    assert [p.result for p in processes] == [[edge(n, n)] for n in range(50)]


def test_a_dropped_branch_is_freed_without_the_collector_even_with_a_living_child():
    gc.disable()
    try:
        value = new()
        with suppose() as middle:
            make(edge(1, value))
            assert attributes_of(1, value)
            child = suppose()
        gone = weakref.ref(middle), weakref.ref(value)
        del middle, value
        assert gone[0]() is None
        assert len(child) == 1
        del child
        assert gone[1]() is None
    finally:
        gc.enable()


def bytes_for_each_changed_branch():
    current_store().update(t for n in range(10_000) for t in (kind(n, thing), edge(n, n + 1)))

    def changed(n):
        with suppose() as branch:
            erase(kind(n, thing))
            make(edge(n, 0))
            assert first(lambda x: kind(x, thing)) == (n == 0)
            assert first(lambda x, y: edge(x, y)) == (0, int(n > 0))
            assert list(attributes_of(n, 0)) == [edge]
        return branch

    changed(0)
    tracemalloc.start()
    branches = [changed(n) for n in range(100)]
    used = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return used / len(branches)


def test_a_small_change_in_a_branch_takes_little_memory_whatever_is_read(alone):
    assert alone(bytes_for_each_changed_branch) < 20_000


@pytest.mark.parametrize("seed", range(12))
def test_random_trees_of_branches_agree_with_copied_sets(seed):
    rng = random.Random(seed)
    span = rng.choice([6, 40, 400])
    attributes = [edge, kind] if seed % 3 else list(range(90))

    def random_triple():
        return rng.choice(attributes), rng.randrange(span), rng.choice([0, 0, rng.randrange(span)])

    # Each entry: the store, its model, its parent's entry, and the model at its last commit.
    tree = [[Store(), set(), None, None]]
    for _ in range(150):
        entry = rng.choice(tree[-3:] if rng.random() < 0.6 else tree)
        store, model, parent, base = entry
        action = rng.random()
        with store:
            if action < 0.2:
                tree.append([store.branch(), set(model), entry, set(model)])
            elif action < 0.3 and parent:
                store.commit()
                parent[1] -= base - model
                parent[1] |= model - base
                entry[3] = set(model)
            elif action < 0.6:
                for triple in [random_triple() for _ in range(rng.choice([1, 5, 150]))]:
                    assert make(*triple) == (triple not in model)
                    model.add(triple)
            elif action < 0.8:
                for triple in rng.sample(sorted(model), min(len(model), rng.choice([1, 5, 80]))):
                    assert erase(*triple) == 1
                    model.remove(triple)
            else:
                a, o, v = random_triple()
                assert [tuple(triple) for triple in store] == sorted(model)
                assert list(objects_of(a, v)) == sorted(t[1] for t in model if (t[0], t[2]) == (a, v))
                assert list(values_of(a, ANY)) == sorted({t[2] for t in model if t[0] == a})
                assert list(objects_of(ANY, v)) == sorted({t[1] for t in model if t[2] == v})
                assert list(attributes_of(o, ANY)) == sorted({t[0] for t in model if t[1] == o})
    for store, model, _, _ in tree:
        assert (len(store), triples(store)) == (len(model), model)


def test_a_commit_to_a_dropped_parent_is_refused():
    with pytest.raises(SailError, match="nowhere to go"):
        suppose().branch().commit()
