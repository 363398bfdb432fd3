"""The monitor: a process that looks while the hands work, and raises the alarm if the belief is wrong."""

from sail_leap import ANY, NIC, interrogate, item, notices, watch
from sail_leap.handeye._model.layout import Footing, Layout
from sail_leap.handeye._robot.belief import Belief, alarm
from sail_leap.handeye._robot.sight import Sight

under_way = item("under_way")
is_working = item("is_working")


def monitor(sight: Sight, belief: Belief) -> None:
    """Looks once a move, and again while in doubt. Where the eye gives poses, the hand looks for itself.

    A block must be seen in the same wrong place several times running, as once may be noise. Among many
    blocks some are then always in doubt, so there it keeps to one look in `moves_a_look` moves.
    """
    doubts: dict[str, tuple[Footing, int]] = {}  # Where a block was seen instead, and how many times running.
    wrong: Layout = {}
    moves = watch(lambda number: under_way(number, ANY))
    while True:
        notices(moves.removed).clear()
        if not doubts or sight.moves_a_look > 1:
            notices(moves.added).clear()
            for _ in range(sight.moves_a_look):
                interrogate(moves.added, wait=True)
        if sight.sees_poses:
            moves.close()
            return
        seen = sight.look()
        if alarm(ANY, ANY) or not is_working(ANY, ANY):
            doubts.clear()  # The planner is about to look for itself.
            continue
        suspects = sorted({*wrong, *sight.changed, *belief.changed})
        sight.changed = set()
        belief.changed = set()
        believed = belief.layout
        wrong = {block: seen[block] for block in suspects if block in seen and seen[block] != believed[block]}
        earlier = doubts
        doubts = {block: doubt for block, doubt in doubts.items() if block not in seen}
        for block, footing in wrong.items():
            before, times = earlier.get(block, (NIC, 0))
            if footing != before:
                times = 0
            times += 1
            doubts[block] = (footing, times)
            if times >= sight.margin:
                belief.notice(block, footing)
