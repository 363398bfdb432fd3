"""The monitor: a process that watches while the hands work, and raises the alarm if the belief is wrong."""

from sail_leap import NIC, interrogate, notices
from sail_leap.handeye._model.events import alarm, glance_seen, move_begun, work_begun
from sail_leap.handeye._model.film import Film
from sail_leap.handeye._model.layout import Footing, current_layout, place_of
from sail_leap.handeye._model.scene import at
from sail_leap.handeye._robot.belief import raise_alarm
from sail_leap.handeye._robot.eye import look


def monitor(margin: float, film: Film) -> None:
    """Looks once a move, and again while in doubt.

    A block must be seen in the same wrong place `margin` times running, as once may be noise.
    """
    doubts: dict[str, tuple[Footing, int]] = {}
    while True:
        if not doubts:
            interrogate(move_begun, wait=True)
        seen = look(glance_seen)
        if notices(alarm) or not notices(work_begun):
            doubts.clear()  # The planner is about to look for itself.
            continue
        believed = current_layout()
        for block, footing in seen.items():
            before, times = doubts.pop(block, (NIC, 0))
            if footing == believed.get(block):
                continue
            doubts[block] = footing, (times := times + 1 if footing == before else 1)
            if times >= margin:
                raise_alarm(f"notices that {block} has moved, and is {at(place_of(footing))}", film)
