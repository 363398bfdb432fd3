"""Standing queries, each written twice: in the language, and as loops over a set of (object, value) pairs."""

from collections.abc import Callable
from typing import NamedTuple

from sail_leap import *

link, dial = items("link dial")


class Question(NamedTuple):
    real: Callable
    rows: Callable  # From the sorted pairs and the dial's datum: each match in order, and the pairs it takes.
    takes: bool


@rule
def leads(x, y):
    return link(x, y) | exists(lambda z: link(x, z) & leads(z, y))


def reached(pairs, start):
    found = {v for o, v in pairs if o == start}
    for _ in pairs:
        found |= {v for o, v in pairs if o in found}
    return sorted(found)


def taking(m, n):
    forms = [
        (lambda: take(link(m, n)), lambda pairs, _: [(True, {p}) for p in pairs if p == (m, n)]),
        (lambda: take(link(m, ANY)), lambda pairs, _: [(True, {p}) for p in pairs if p[0] == m]),
        (lambda o, v: take(link(o, v)), lambda pairs, _: [(p, {p}) for p in pairs]),
        (
            lambda v, o: take(link(m, v)) & take(link(o, n)),
            lambda pairs, _: [
                ((p[1], q[0]), {p, q}) for p in pairs for q in pairs if p != q and (p[0], q[1]) == (m, n)
            ],
        ),
        (
            lambda v: take(link(m, v)) & ~link(n, v),
            lambda pairs, _: [(v, {(o, v)}) for o, v in pairs if o == m and (n, v) not in pairs],
        ),
        (
            lambda: take(link(m, 0)) | link(n, 1),
            lambda pairs, _: [(True, {(m, 0)})] * ((m, 0) in pairs) + [(True, set())] * ((n, 1) in pairs),
        ),
    ]
    return [Question(*form, takes=True) for form in forms]


def looking(m, n):
    forms = [
        (lambda: link(m, n), lambda pairs, _: [True] * ((m, n) in pairs)),
        (lambda: ~link(m, ANY), lambda pairs, _: [True] * all(o != m for o, _ in pairs)),
        (lambda o: link(o, ANY), lambda pairs, _: [o for o, _ in pairs]),
        (
            lambda y, z: link(m, y) & link(y, z),
            lambda pairs, _: [(y, z) for y, z in pairs if (m, y) in pairs],
        ),
        (
            lambda v: link(m, v) & ~link(v, n),
            lambda pairs, _: [v for o, v in pairs if o == m and (v, n) not in pairs],
        ),
        (lambda: leads(m, n), lambda pairs, _: [True] * (n in reached(pairs, m))),
        (
            lambda o, d: link(o, m) & (d == dial) & (d.datum == o),
            lambda pairs, datum: [(datum, dial)] * ((datum, m) in pairs),
        ),
    ]
    return [Question(real, taking_nothing(matches), takes=False) for real, matches in forms]


def taking_nothing(matches):
    return lambda pairs, datum: [(match, set()) for match in matches(pairs, datum)]
