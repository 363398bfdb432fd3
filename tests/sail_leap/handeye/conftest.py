"""Facts here are plain strings such as "on a b", and share no code with the robot."""

import random
from functools import cache
from itertools import permutations

import pytest

from sail_leap import sleep
from sail_leap._cli import main
from sail_leap.handeye import HAND, TABLE, Point, Problem, Touch, World
from sail_leap.handeye._model.facts import Facts

# Each action: what it needs and takes away, and what it brings about.
RULES = {
    "pick-up": ("ontable {0},clear {0},handempty", "holding {0}"),
    "put-down": ("holding {0}", "ontable {0},clear {0},handempty"),
    "unstack": ("on {0} {1},clear {0},handempty", "holding {0},clear {1}"),
    "stack": ("holding {0},clear {1}", "on {0} {1},clear {0},handempty"),
}


@pytest.fixture(scope="session")
def replay():
    """The facts after a plan's lines, by the rules of the four-action domain."""

    def facts_after(start, plan):
        state = set(start)
        for line in plan:
            assert line[0] + line[-1] == "()"
            action, *blocks = line[1:-1].split()
            needs, gives = (set(facts.format(*blocks).split(",")) for facts in RULES[action])
            assert needs <= state, f"{line} lacks {needs - state}"
            state = state - needs | gives
        return state

    return facts_after


@pytest.fixture(scope="session")
def facts_of():
    """Every fact about some towers, each from the bottom up, and perhaps a held block."""

    def facts(towers, held=None):
        found = ["handempty" if held is None else f"holding {held}"]
        for tower in towers:
            found += [f"ontable {tower[0]}", f"clear {tower[-1]}"]
            found += [f"on {tower[level]} {tower[level - 1]}" for level in range(1, len(tower))]
        return found

    return facts


@pytest.fixture
def problem_file(tmp_path):
    def write(start, goal):
        blocks = sorted({block for fact in start for block in fact.split()[1:]})
        init, wanted = (" ".join(f"({fact})" for fact in facts) for facts in (start, goal))
        path = tmp_path / "problem.pddl"
        path.write_text(
            f"(define (problem made-up) (:domain blocks) (:objects {' '.join(blocks)})\n"
            f"(:init {init})\n(:goal (and {wanted})))",
            encoding="utf-8",
        )
        return path

    return write


@pytest.fixture
def sail_blocks(capsys, monkeypatch):
    """Runs the command, and gives its exit status, its output and its errors."""
    monkeypatch.setenv("COLUMNS", "80")
    return lambda *arguments: (main(["blocks", *map(str, arguments)]), *capsys.readouterr())


@pytest.fixture(scope="session")
def fewest_actions():
    """By breadth-first search over the rules of the four-action domain."""

    @cache
    def ground(blocks):
        actions = [
            [frozenset(facts.format(*chosen).split(",")) for facts in rule]
            for rule in RULES.values()
            for chosen in permutations(blocks, 2 if "{1}" in rule[0] else 1)
        ]
        return cache(lambda state: [state - needs | gives for needs, gives in actions if needs <= state])

    def search(start, goal):
        following = ground(tuple(sorted({block for fact in start for block in fact.split()[1:]})))
        layer, seen, depth = {frozenset(start)}, set(), 0
        while not any(state.issuperset(goal) for state in layer):
            assert layer
            seen |= layer
            layer, depth = {after for state in layer for after in following(state)} - seen, depth + 1
        return depth

    return search


@pytest.fixture(scope="session")
def random_facts(facts_of):
    """A start, and as the goal some or all of the facts of another scene. Either may have a held block."""

    def scene(blocks, chance):
        order = chance.sample(blocks, len(blocks))
        held = order.pop() if chance.random() < 0.25 else None
        towers, breaks = [], chance.choice([0.1, 0.3, 0.5])
        for block in order:
            if not towers or chance.random() < breaks:
                towers.append([])
            towers[-1].append(block)
        return facts_of(towers, held)

    def draw(size, seed):
        chance = random.Random(seed)
        blocks = ["table", "hand", "on", *(f"b{number}" for number in range(size))][:size]
        share = chance.choice([0.2, 0.5, 0.8, 1])
        return scene(blocks, chance), [fact for fact in scene(blocks, chance) if chance.random() < share]

    return draw


@pytest.fixture(scope="session")
def problem_of():
    """Quicker than reading a file."""

    def places(facts):
        for predicate, *blocks in map(str.split, facts):
            if predicate in ("on", "ontable", "holding"):
                yield blocks[0], {"ontable": TABLE, "holding": HAND}.get(predicate, blocks[-1])

    def build(start, goal):
        clear = frozenset(fact.split()[1] for fact in goal if fact.startswith("clear"))
        return Problem(
            "test", dict(places(start)), Facts(frozenset(places(goal)), clear, "handempty" in goal)
        )

    return build


@pytest.fixture(scope="session")
def shelf_world():
    """A world as a user would write one, from the public names alone."""

    class Shelf(World):
        def __init__(self, problem, **settings):
            super().__init__(problem, **settings)
            start = enumerate(problem.start.items())
            self.places = {block: spot if below is TABLE else below for spot, (block, below) in start}
            self.point, self.held = Point(0, 0), None

        def look(self):
            sleep(1)
            return {block: place for block, place in self.places.items() if block != self.held}

        def move(self, hand, to, near=False):
            sleep(1)
            self.point = to or self.point
            return Touch(self.point, self.held is not None)

        def grip(self, hand, block):
            self.held, self.places[block] = block, HAND
            return Touch(self.point, True)

        def release(self, hand, footing):
            self.places[self.held], self.held = footing, None
            return Touch(self.point, False)

        def scene(self):
            return {block: TABLE if isinstance(place, int) else place for block, place in self.places.items()}

    return Shelf
