"""why() through rules. A checker that knows nothing of the engine goes through each proof step by step."""

import os
import pickle
import random
import re
from itertools import product

import networkx
import pytest

from sail_leap import *
from tests.random_rules import FUNCTIONS, NODES, fill_at_random, random_program, rules_of

road, miles, needs, gives, shut = items("road miles needs gives shut")
STRESS = int(os.environ.get("STRESS", 1))


class Model:
    """All that follows from the store, as tuples of a name and arguments, found by brute force."""

    def __init__(self, program):
        self.program = {definition.name: definition for definition in program}
        self.atoms = {(a.name, o, v) for a, o, v in current_store()}
        for count in range(1, len(program) + 1):
            while self._grow(program[:count]):
                pass

    def _grow(self, definitions):
        """A definition has negations only of those that were complete before it was begun."""
        before = set(self.atoms)
        for definition in definitions[-2:]:
            found = {(definition.name, *row) for row in self.answers(definition, self.atoms)}
            if definition.has_cost:
                found |= {atom for atom in self.atoms if atom[0] == definition.name}
                self.atoms -= found
                found = {min((a for a in found if a[:3] == atom[:3]), key=lambda a: a[3]) for atom in found}
            self.atoms |= found
        return self.atoms != before

    def answers(self, definition, premises):
        letters = "xyc" if definition.has_cost else "xy"
        for elements in definition.alternatives:
            for values in self.solutions(elements, {}, premises):
                yield tuple(values[letter] for letter in letters)

    def solutions(self, elements, values, premises):
        if not elements:
            yield values
            return
        for extended in self._matches(elements[0], values, premises):
            yield from self.solutions(elements[1:], extended, premises)

    def _matches(self, element, values, premises):
        """Positive elements must be among the premises. What is under a negation is judged by the model."""

        def has_none(elements):
            return next(self.solutions(elements, values, self.atoms), None) is None

        match element:
            case (("triple" | "call" | "cost"), name, *arguments):
                name = getattr(name, "name", name)
                fits = [unified(arguments, atom[1:], values) for atom in premises if atom[0] == name]
                return [each for each in fits if each is not None]
            case "datum", a, b:
                return [values | {b: values[a].datum}]
            case "plus", a, b, c:
                return [values | {c: values[a] + values[b]}]
            case "either", one, other:
                return [*self._matches(one, values, premises), *self._matches(other, values, premises)]
            case "optional", (_, _, *arguments) as inner:
                if has_none([inner]):
                    return [dict.fromkeys(arguments, NODES[0]) | values]
                return self._matches(inner, values, premises)
            case "differ", a, b:
                passes = values[a] != values[b]
            case "small", a, limit:
                passes = values[a].datum < limit
            case "below", a, limit:
                passes = values[a] < limit
            case "not", inner:
                passes = has_none([inner])
            case "none", _, elements:
                passes = has_none(elements)
            case "few", function, fresh, inner, limit:
                weights = [each[fresh].datum for each in self._matches(inner, values, self.atoms)]
                passes = not weights or FUNCTIONS[function](weights) <= limit
        return [values] if passes else []


def unified(patterns, arguments, values):
    values = dict(values)
    for pattern, argument in zip(patterns, arguments, strict=True):
        wanted = values.setdefault(pattern, argument) if isinstance(pattern, str) else pattern
        if pattern is not None and wanted != argument:
            return None
    return values


def atom_in(reason):
    """None for a test or a negation."""
    found = re.match(r"([er]\d)\((.*?)\)", reason.text)
    if found is None:
        return None
    return found[1], *[int(text) if text.isdigit() else item(text) for text in found[2].split(", ")]


def check_proof(reason, model, above=()):
    atom = atom_in(reason)
    assert reason.holds and atom in model.atoms and atom not in above
    name, *arguments = atom
    if name not in model.program:
        assert list(reason.facts) == [item(name)(*arguments)] and not reason.because
        return
    steps = [below for below in reason.because if atom_in(below)]
    assert tuple(arguments) in model.answers(model.program[name], set(map(atom_in, steps)))
    for step in steps:
        check_proof(step, model, (*above, atom))


def check_failure(reason, model):
    """Each line that is said to hold does, and no call that is said to fail has an answer."""
    for below in reason.because:
        failed = re.match(r"but not ([er]\d)\((.*?)\)", below.text)
        if below.holds and atom_in(below):
            check_proof(below, model)
        elif failed:
            texts = failed[2].split(", ")
            patterns = [item(text) if text[1:].isdigit() else None for text in texts]
            is_exact = all(text[1:].isdigit() for text in texts)
            fits = [unified(patterns, atom[1:], {}) for atom in model.atoms if atom[0] == failed[1]]
            assert not is_exact or all(each is None for each in fits)
        if not below.holds:
            check_failure(below, model)


@pytest.mark.parametrize("seed", range(18 * STRESS))
def test_each_reason_is_right_step_by_step(seed):
    chance = random.Random(seed)
    fill_at_random(chance)
    is_positive = seed % 3 == 0
    program = random_program(chance, is_positive)
    model = Model(program)
    last = program[-1]
    call = rules_of(program)[last.name]
    for pair in chance.sample(list(product(NODES, NODES)), 8):
        query = call(*pair, ANY) if last.has_cost else call(*pair)
        reason = why(query)
        assert reason.holds == any(atom[:3] == (last.name, *pair) for atom in model.atoms)
        if not reason.holds:
            check_failure(reason, model)
            continue
        check_proof(reason, model)
        if is_positive:
            with Store() as store:
                store.update(reason.facts)
                assert query


@rule
def left(x, y):
    return exists(lambda z: left(x, z) & road(z, y)) | road(x, y)


@rule
def right(x, y):
    return exists(lambda z: road(x, z) & right(z, y)) | road(x, y)


@rule
def both(x, y):
    return road(x, y) | exists(lambda z: both(x, z) & both(z, y))


@rule(min="cost")
def trip(x, y, cost):
    return miles(x, (y, cost)) | exists(lambda z, m, n: trip(x, z, m) & miles(z, (y, n)) & (cost == m + n))


@pytest.mark.parametrize("reaches", [left, right])
def test_a_proof_with_one_recursive_call_is_a_shallowest_one(reaches):
    graph = networkx.gnm_random_graph(60, 130, seed=1, directed=True)
    current_store().update(road(*edge) for edge in graph.edges)
    distances = networkx.single_source_shortest_path_length(graph, 0)
    assert max(distances.values()) > 4
    for town, distance in distances.items():
        assert town == 0 or len(why(reaches(0, town)).facts) == distance


def test_a_way_that_is_found_later_may_be_shallower():
    @rule
    def served(x):
        forwards = exists(lambda z: served(z) & road(z, x))
        return shut(x, False) | forwards | exists(lambda z: needs(x, z) & served(z))

    current_store().update(
        [shut(0, False), *(road(n, n + 1) for n in range(9)), needs(9, "a"), needs("a", 0)]
    )
    assert why(served(9)).facts == {needs(9, "a"), needs("a", 0), shut(0, False)}


@pytest.mark.parametrize(("reaches", "depth"), [(left, 10_000), (right, 1500), (both, 1500)])
def test_a_deep_proof_is_built_whole_and_printed_in_part(reaches, depth):
    current_store().update(road(n, n + 1) for n in range(depth))
    reason = why(reaches(0, depth))
    assert len(reason.facts) == depth
    lines = str(reason).splitlines()
    assert max(len(line) - len(line.lstrip()) for line in lines) == 2 * 50
    assert sum("the rest is in .because" in line for line in lines) in (1, 2)
    assert reason._repr_html_().count("<details") == reason._repr_html_().count("</details>") < 120


def test_a_deep_proof_can_be_sent_to_another_job():
    current_store().update(road(n, n + 1) for n in range(1500))
    reason = why(left(0, 1500))
    copy = pickle.loads(pickle.dumps(reason))
    assert copy.holds and str(copy) == str(reason) and copy.facts == reason.facts


def test_a_subproof_is_printed_once():
    @rule
    def twice(n):
        return (n == 0) | exists(lambda m: road(m, n) & twice(m) & twice(m))

    current_store().update(road(n, n + 1) for n in range(40))
    text = str(why(twice(40)))
    assert len(text.splitlines()) < 130 and text.count("(as above)") == 40


def test_a_proof_has_the_written_order_whatever_order_was_run():
    @rule
    def depends(p, q):
        return exists(lambda g: needs(p, g) & ~shut(g, ANY) & gives(g, q))

    current_store().update([*(needs(n, n % 2) for n in range(500)), gives(1, "q")])
    assert [each.text for each in why(depends(7, "q")).because] == [
        "needs(7, 1)",
        "~shut(1, ANY)",
        "gives(1, 'q')",
    ]


def test_a_rule_without_end_has_a_proof():
    @rule
    def natural(n):
        return (n == 0) | exists(lambda m: natural(m) & (n == m + 1))

    assert why(natural(3)).because[0].text.startswith("natural(2)   by test_proofs.py:")


def test_a_best_value_is_proved_from_best_values():
    current_store().update(
        [miles("a", ("b", 1)), miles("b", ("c", 2)), miles("a", ("c", 9)), miles("c", ("d", 1))]
    )
    reason = why(lambda cost: trip("a", "d", cost))
    assert reason.facts == {miles("a", ("b", 1)), miles("b", ("c", 2)), miles("c", ("d", 1))}
    best, test = why(trip("a", "c", 9)).because[0].because
    assert best.holds and best.text.startswith("trip('a', 'c', 3)") and test.text == "but not (3 == 9)"


def test_a_failure_goes_down_through_rules_and_round_no_cycle():
    current_store().update(road(*pair) for pair in ["ab", "ba"])
    assert re.sub(r"   by \S+", "", str(why(right("a", "z")))).splitlines() == [
        "no match",
        "  but not right('a', 'z')",
        "    alternative 1",
        "      road('a', 'b')",
        "      but not right('b', 'z')",
        "        alternative 1",
        "          road('b', 'a')",
        "          but not right('a', 'z')   (as above)",
        "        alternative 2",
        "          but not road('b', 'z')",
        "    alternative 2",
        "      but not road('a', 'z')",
    ]


def test_a_failure_starts_from_what_is_given():
    @rule
    def depends(p, q):
        return exists(lambda g: needs(p, g) & gives(g, q))

    current_store().update([needs(1, 2), gives(3, "q")])
    (call,) = why(lambda p: depends(p, "q")).because
    assert [each.text for each in call.because] == ["gives(3, 'q')", "but not needs(p, 3)"]


@pytest.mark.parametrize("reaches", [left, right, both])
def test_a_failure_on_a_long_chain_has_an_end(reaches):
    current_store().update(road(n, n + 1) for n in range(1200))
    reason = why(reaches(0, -1))
    assert not reason.holds and len(str(reason).splitlines()) < 200


def test_an_answer_that_does_not_fit_the_call_is_shown():
    make(road("a", "b"))
    (call,) = why(lambda x: left(x, x)).because
    assert [each.text.split("   ")[0] for each in call.because] == ["left('a', 'b')", "but not ('b' == 'a')"]


def test_a_way_round_a_cycle_does_not_hide_the_cause():
    @rule
    def online(x):
        return (x == "hub") | exists(lambda z: road(z, x) & ~shut(z, x) & online(z))

    current_store().update([road("hub", "a"), road("a", "b"), road("b", "a"), shut("hub", "a")])
    assert "but shut('hub', 'a') rules it out" in str(why(online("b")))


def test_an_aggregate_without_a_match_is_not_blamed_on_the_rule():
    make(road("a", "b"))
    (call,) = why(lambda y: left(aggregate(max, lambda n: miles("a", n)), y)).because
    assert call.text.endswith("where aggregate(max, …) has no match") and not call.because
    assert why(~left("a", ANY)).because[0].text == "but left('a', ANY) rules it out"
