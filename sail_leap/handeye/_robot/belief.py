"""Changing what the robot believes, which is the current store of each of its processes."""

from sail_leap import ANY, NIC, cause, now, this_process
from sail_leap.handeye._model.events import alarm
from sail_leap.handeye._model.film import Film
from sail_leap.handeye._model.layout import Footing, Layout, current_layout, forget, lay_out, spot_of, stand


def believe_all(layout: Layout, film: Film) -> None:
    before = current_layout()
    lay_out(layout)
    film.belief.append((now(), {block: new for block, new in layout.items() if before.get(block) != new}))


def believe(block: str, footing: Footing, film: Film) -> None:
    """With NIC, the robot no longer knows where the block is; nor does it if it has lost the one below."""
    if footing is NIC or (isinstance(footing, str) and not spot_of(footing, ANY)):
        footing = NIC
        forget(block)
    else:
        stand(block, footing)
    film.belief.append((now(), {block: footing}))


def raise_alarm(text: str, film: Film) -> None:
    film.tell(text, is_trouble=True)
    cause(alarm, f"{this_process().name} {text}")
