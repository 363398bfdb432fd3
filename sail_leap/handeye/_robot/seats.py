"""A store has one seat for the world's job and one for the robot's. A job holds its seat as a claim.

So a seat is vacant again soon after its job has ended, however that came about.
"""

from contextlib import AbstractContextManager

from sail_leap import claim, current_store, items, make, take

has_seat, is_vacant = items("handeye_seat handeye_seat_is_vacant")
WORLD = "world"
ROBOT = "robot"


def seat_of(role: str, timeout: float | None = None) -> AbstractContextManager[object]:
    """A claim in the current store, which raises TimeoutError."""
    # A claimed triple is out of the store, so a second one says that the seat has been made.
    with current_store().transaction():
        if not has_seat(role, True):
            make(has_seat(role, True))
            make(is_vacant(role, True))
    return claim(take(is_vacant(role, True)), timeout=timeout)
