"""What a problem says of its start or its goal, and whether any scene could be like that."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from sail_leap.handeye._model.scene import HAND, TABLE, Place, Scene, at


@dataclass(frozen=True)
class Facts:
    """They may leave blocks out, and may contradict one another."""

    places: frozenset[tuple[str, Place]] = frozenset()
    clear: frozenset[str] = frozenset()
    hand_empty: bool = False

    def blocks(self) -> set[str]:
        return {part for pair in self.places for part in pair if isinstance(part, str)} | self.clear

    def hold_in(self, scene: Scene) -> bool:
        supports = set(scene.values())
        return (
            all(scene[block] == support for block, support in self.places)
            and not any(block in supports or scene[block] is HAND for block in self.clear)
            and not (self.hand_empty and HAND in supports)
        )

    def contradiction(self) -> str | None:
        """Why no scene fits, naming the blocks; None if one does."""
        return next(self._contradictions(), None)

    def _contradictions(self) -> Iterator[str]:
        scene: Scene = {}
        loads: defaultdict[Place, list[str]] = defaultdict(list)
        for block, support in sorted(self.places, key=str):
            if block in scene:
                yield f"{block} is both {at(scene[block])} and {at(support)}"
            scene[block] = support
            loads[support].append(block)
        for support, (block, *others) in loads.items():
            if others and support is not TABLE:
                yield f"{block} and {others[0]} are both {at(support)}"
            if support in self.clear:
                yield f"{support} is clear, yet {block} is on it"
        for held in loads.get(HAND, ()):
            if self.hand_empty:
                yield f"the hand is empty, yet holds {held}"
            if held in self.clear:
                yield f"{held} is both clear and in the hand"
            if held in loads:
                yield f"{loads[held][0]} is on {held}, which is in the hand"
        for cycle in _cycles(scene):
            yield f"there is a cycle, {' on '.join([*cycle, cycle[0]])}"


def _cycles(scene: Scene) -> Iterator[list[str]]:
    unvisited = dict(scene)
    for top in scene:
        path: list[str] = []
        below: Place = top
        while isinstance(below, str) and below in unvisited:
            path.append(below)
            below = unvisited.pop(below)
        if isinstance(below, str) and below in path:
            yield path[path.index(below) :]
