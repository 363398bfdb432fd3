"""Random queries against trying every assignment, and random damage to their text."""

import random
from itertools import product

from sail_leap import *
from sail_leap._query.answers import Answers
from sail_leap._query.parser import parse
from sail_leap._query.tree import QueryError

NODES = ["1", "2", "10"]
RELATIONS = ["m-p", "m-q"]
FRAMES = [
    *["{}"] * 4,
    "optional({}) & m-p(?x, ?w)",
    "m-q(?x, ?w) & ~(m-p(?w, ?v) & optional({})) | m-p(?w, ?x)",
    "prefix p: <a:> select (count(distinct ?x) as ?n) where {} limit 3",
    "select ?x, avg(?w) where m-p(?x, ?w) & optional({}) group by ?x order by desc(min(?w)), ?x asc",
]


def random_facts(rng):
    facts = {(a, rng.choice(NODES), rng.choice(NODES)) for a in RELATIONS for _ in range(3)}
    current_store().update(tuple(map(item, fact)) for fact in facts)
    return facts


def random_query(rng, facts, depth):
    """Its text, and a function from the values of ?x and ?y to whether it holds."""
    kind = rng.choice("tt+*c" if depth == 0 else "t&&||~")
    if kind in "&|":
        (left, f), (right, g) = random_query(rng, facts, depth - 1), random_query(rng, facts, depth - 1)
        return f"({left} {kind} {right})", lambda at: (all if kind == "&" else any)([f(at), g(at)])
    if kind == "~":
        inner, f = random_query(rng, facts, depth - 1)
        return f"~{inner}", lambda at: not f(at)
    o, v = rng.choices(["?x", "?y", "?x", "?y", *NODES, *["ANY"] * (kind != "c")], k=2)
    if kind == "c":
        return f"{o} < {v}", lambda at: int(at.get(o, o)) < int(at.get(v, v))
    a = rng.choice(RELATIONS)
    pairs = {fact[1:] for fact in facts if fact[0] == a}
    for _ in range(2 * (kind in "+*")):
        pairs |= {(one, four) for (one, two), (three, four) in product(pairs, pairs) if two == three}
    if kind == "*":
        pairs |= {(node, node) for fact in facts for node in fact[1:]}
    text = f"{a}{kind.strip('t')}({o}, {v})"
    return text, lambda at: any(at.get(o, o) in (x, "ANY") and at.get(v, v) in (y, "ANY") for x, y in pairs)


def answers(text):
    found = Answers(parse(text))
    return [dict(zip(found.names, map(str, row), strict=True)) for row in found.rows()]


def test_random_queries_give_each_right_answer_once(rounds=150):
    rng = random.Random(6)
    for _ in range(rounds):
        with Store():
            facts = random_facts(rng)
            text, holds = random_query(rng, facts, rng.randrange(4))
            text = rng.choice(["{} & ANY(?x, ?y)", "ANY(?x, ?y) & {}"]).format(text)
            expected = sorted({(x, y) for _, x, y in facts if holds({"?x": x, "?y": y})})
            assert sorted((row["x"], row["y"]) for row in answers(text)) == expected, text


def test_damaged_queries_run_or_are_pointed_at(rounds=800):
    rng = random.Random(7)
    facts = random_facts(rng)
    pieces = [*"()&|~,<>=!?+*\"'\\ \n@^_é\0\udc80", "?z", "?_", "ANY", "m-p(", "1e+999", "<a:b>", '"x"@en']
    for _ in range(rounds):
        text = random_query(rng, facts, rng.randrange(4))[0].replace("?y", rng.choice(["?y", "?_y"]))
        text = rng.choice(FRAMES).format(text)
        for _ in range(rng.randrange(3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(pieces) + text[at + rng.randrange(3) :]
        try:
            rows = [tuple(row.values()) for row in answers(text)]
        except QueryError as error:
            assert 0 <= error.at <= len(text), text
        else:
            assert len(rows) == len(set(rows)), text
