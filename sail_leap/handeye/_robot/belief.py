"""What the robot believes, which is the current store of each of its processes."""

from collections.abc import Collection, Mapping

from sail_leap import (
    ANY,
    NIC,
    Item,
    Store,
    erase,
    foreach,
    interrupt,
    items,
    make,
    now,
    this_process,
    value_of,
    values_of,
)
from sail_leap.handeye._model.film import Film
from sail_leap.handeye._model.layout import Footing, Layout, place_of
from sail_leap.handeye._model.poses import Pose, pose_of
from sail_leap.handeye._model.scene import HAND, at, on, towers_of
from sail_leap.handeye._model.sizes import nearest_centimetres, size

spot_of, alarm, handing_out = items("spot_of alarm handing_out")


class Belief:
    def __init__(self, film: Film, shared: Store | None) -> None:
        """`on` and `size` are kept in `shared` too, if there is one.

        The processes' own triples are not: they mean nothing to another job, or after this one has died.
        """
        self.film = film
        self._shared = shared
        self.layout: Layout = {}  # The same again, in the form that a look has.
        self.changed: set[str] = set()  # Since the monitor last asked.
        self.sizes: dict[str, int] = {}
        self._facts_use_size = bool(size(ANY, ANY))  # Then the word is left to the user.

    def set_sizes(self, measured: Mapping[str, float]) -> None:
        news = {
            block: cm for block, cm in nearest_centimetres(measured).items() if cm != self.sizes.get(block)
        }
        if not news:
            return
        self.sizes.update(news)
        self.film.believed_sizes.append((now(), news))
        if not self._facts_use_size:
            for block, cm in news.items():
                erase(size(block, ANY))
                make(size(block, cm))
        self._share(news)

    def set_all(self, layout: Layout) -> None:
        news = {block: footing for block, footing in layout.items() if self.layout.get(block) != footing}
        for tower in [*towers_of(layout), [block for block in layout if layout[block] is HAND]]:
            for block in tower:
                self._stand(block, layout[block])
        self.film.belief.append((now(), news))
        self._share(news)

    def set(self, block: str, footing: Footing) -> None:
        """The robot loses track of the block if the footing is NIC, or a block that it has lost."""
        if isinstance(footing, str) and not spot_of(footing, ANY):
            footing = NIC
        self._stand(block, footing)
        self.film.belief.append((now(), {block: footing}))
        self._share([block])

    def _share(self, blocks: Collection[str]) -> None:
        """In one transaction, so that no other job sees a block nowhere, or in two places."""
        if self._shared is None or not blocks:
            return
        with self._shared, self._shared.transaction():
            for block in blocks:
                _replace(on, block, place_of(self.layout[block]))
                _replace(size, block, self.sizes.get(block, NIC))

    def _stand(self, block: str, footing: Footing) -> None:
        if isinstance(footing, str):
            spot = value_of(spot_of, footing)
        else:
            spot = footing
        if self.layout.get(block) != footing or value_of(spot_of, block, default=HAND) != spot:
            erase(on(block, ANY))
            erase(spot_of(block, ANY))
            self.layout[block] = footing
            self.changed.add(block)
            if footing is not NIC:
                make(on(block, place_of(footing)))
            if isinstance(spot, int):
                make(spot_of(block, spot))

    def notice(self, block: str, footing: Footing) -> None:
        self.raise_alarm(f"notices that {block} has moved, and is {at(place_of(footing))}")

    def raise_alarm(self, text: str) -> None:
        """The scene is not as believed, so no more moves are handed out."""
        self.film.tell(text, is_trouble=True)
        if not alarm(ANY, ANY):
            make(alarm(now(), f"{this_process().name} {text}"))
        for process in values_of(handing_out, ANY):
            interrupt(process)


def _replace(attribute: Item, block: str, value: object) -> None:
    """NIC is for no value."""
    if list(values_of(attribute, block)) != [value]:
        erase(attribute(block, ANY))
        if value is not NIC:
            make(attribute(block, value))


def believe_poses(poses: Mapping[str, Pose]) -> None:
    erase(pose_of(ANY, ANY))
    for block, pose in poses.items():
        make(pose_of(block, pose))


def poses_but(*blocks: object) -> list[Pose]:
    return [pose for block, pose in foreach(lambda block, pose: pose_of(block, pose)) if block not in blocks]
