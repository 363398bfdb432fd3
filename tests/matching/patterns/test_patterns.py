import random
import re

import pytest

from sail_leap import *
from sail_leap.patterns import alt, both, matches, neg, opt, pattern, rep, satisfies, seg

size = item("size")
number = satisfies(lambda value: isinstance(value, int))


@pytest.mark.parametrize(
    ("query", "answers"),
    [
        (lambda x: matches([1, [x, x]], (1, (2, 2))), [2]),
        (lambda x: matches([1, [x, x]], [1, [2, 3]]), []),
        (lambda x: matches([[x]], ["a"]), []),
        (lambda x: matches(x, 5), [5]),
        (lambda x: matches([0, x], range(2)), [1]),
        (lambda x: matches([x, ANY], {2, 1}), [1]),
        (lambda x, y: matches([seg(x), seg(y)], (1, 2)), [((), (1, 2)), ((1,), (2,)), ((1, 2), ())]),
        (lambda x: matches([seg(), x, seg()], [0, None, 0]), [0, None]),
        (lambda x: matches([seg(x), "-", seg(x)], "ab-ab"), ["ab"]),
        (lambda x: matches([rep(1), seg(x)], [1, 1]), [[], [1], [1, 1]]),
        (lambda x: matches([rep(1, min=1, max=2), seg(x)], [1, 1, 1]), [[1], [1, 1]]),
        (lambda x: matches(rep(number, sep=",", into=x), [1, ",", 2]), [[1, 2]]),
        (lambda x: matches(rep(number, sep=",", into=x), [1, ","]), []),
        (lambda x: matches(rep(ANY, ANY, into=x), [1, 2, 3, 4]), [[[1, 2], [3, 4]]]),
        (lambda x: matches(rep(lambda v: [v, ANY], into=x), [[1, 2], [3, 4]]), [[1, 3]]),
        (lambda x: matches([rep(opt(1)), x], [1, 2]), [2]),
        (lambda x: matches([opt("a", x), seg()], ["a", 1]), [1, None]),
        (lambda x: matches([alt([x], seg([1, x]))], [1, 2]), [2]),
        (lambda x: matches([seg(), both(x, neg(number), neg("b")), seg()], [1, "a", "b"]), ["a"]),
        (lambda x: matches([both(seg(x), rep(number)), seg()], [1, "a"]), [[], [1]]),
        (lambda x: matches([seg(), both(x, x > 1), seg()], [1, 2, 3]), [2, 3]),
        (lambda x: matches([seg(), x, x + 1, seg()], [1, 3, 4]), [3]),
        (lambda x: matches([size(x, 2)], [size(1, 2)]), [1]),
        (lambda d, x: member(d, [[1], [2, 3]]) & matches([x], d), [([1], 1)]),
        (lambda x: member(x, [1, 2]) & matches([seg(), x], [2, 1]), [1]),
    ],
)
def test_queries(query, answers):
    assert list(foreach(query)) == answers


def test_a_condition_in_a_pattern_searches_the_store():
    make(size("box", 3))
    assert list(foreach(lambda x, n: matches([seg(), x, size(x, n) & True], ["cup", "box"]))) == [("box", 3)]


@pattern
def total(value):
    head, rest = Var("head"), Var("rest")
    return alt([value == 0], [head, seg(total(rest)), value == head + rest])


def test_long_data_needs_no_deep_python_stack():
    assert first(lambda n: matches(total(n), list(range(1500)))) == sum(range(1500))
    assert matches([rep(number), "end"], [*range(5000), "end"])


def test_slips_are_explained():
    @pattern
    def endless():
        return [seg(endless()), 1]

    with pytest.raises(SearchError, match=r"endless.*left recursion"):
        bool(matches(endless(), [1]))
    with pytest.raises(SearchError, match="variable x"):
        first(lambda x: matches([alt(1, [x])], [1]))
    with pytest.raises(SearchError, match="data to be known"):
        first(lambda x: matches([1], x))
    with pytest.raises(TypeError, match="satisfies"):
        matches([lambda n: n > 1], [1])
    with pytest.raises(TypeError, match="satisfies"):
        matches([int], [1])
    with pytest.raises(TypeError, match="pattern first"):
        matches([1], [seg()])
    with pytest.raises(ValueError, match="min <= max"):
        rep(1, min=2, max=1)


def random_pattern(rng, depth):
    """A pattern, and the regular expression that means the same."""
    kind = rng.randrange(9 if depth else 4)
    if kind < 4:
        return [("a", "a"), ("b", "b"), (neg("a"), "[^a]"), (seg(), ".*")][kind]
    (p, r), (q, s) = random_pattern(rng, depth - 1), random_pattern(rng, depth - 1)
    return [
        (seg([p, q]), f"(?:{r}{s})"),
        (alt(p, q), f"(?:{r}|{s})"),
        (opt(p), f"(?:{r})?"),
        (rep(p, min=1, max=2), f"(?:{r}){{1,2}}"),
        (rep(p, sep="c", min=1), f"(?:{r}(?:c{r})*)"),
    ][kind - 4]


@pytest.mark.parametrize("seed", range(10))
def test_random_patterns_agree_with_regular_expressions(seed):
    rng = random.Random(seed)
    for _ in range(15):
        p, regex = random_pattern(rng, 3)
        for text in ["".join(rng.choices("abc", k=rng.randrange(5))) for _ in range(8)]:
            assert bool(matches([p], list(text))) == bool(re.fullmatch(regex, text)), (regex, text)
