"""A strategy of one's own for the hand-eye robot: try each way to clear a block, and take the best."""

from sail_leap import *
from sail_leap.handeye import TABLE, Problem, belongs_on, can_move, misplaced, move, solve


def put_away() -> None:
    """Move blocks to their final places for as long as one can go there."""
    while step := first(lambda b, t: misplaced(b) & belongs_on(b, t) & ~misplaced(t) & can_move(b, t)):
        move(*step)


def left_after_parking(block: str) -> int:
    with suppose():  # Moves made in here are dropped from the plan again.
        move(block, TABLE)
        put_away()
        return count(lambda b: misplaced(b))


def look_one_ahead() -> None:
    put_away()
    while stuck := list(foreach(lambda b: misplaced(b) & can_move(b, TABLE))):
        move(min(stuck, key=left_after_parking), TABLE)
        put_away()


if __name__ == "__main__":
    problem = Problem.from_towers(start=["abc", "de", "fgh"], goal=["aeh", "dgc", "fb"])
    print("mine:       ", solve(problem, look_one_ahead))
    print("built in:   ", solve(problem))
    print("two hands:  ", solve(problem, look_one_ahead, hands=2))
    print("with faults:", solve(problem, look_one_ahead, hands=2, noise=0.05, slip=0.2, meddle=2, seed=1))
