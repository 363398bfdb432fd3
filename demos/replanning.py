"""A process plans, acts, and plans again when a watch shows that somebody else has changed the world."""

from sail_leap import *
from sail_leap.strips import Change, action, find_plan

at, lies_in, holds, door, nailed = items("at lies_in holds door nailed")
current_store().update([at("robot", "hall"), lies_in("hammer", "shed"), lies_in("board", "attic")])
current_store().update(door("hall", room) for room in ["shed", "attic", "kitchen"])


@action
def walk(here, there):
    needs = at("robot", here) & (door(here, there) | door(there, here))
    return Change(needs, erases=[at("robot", here)], makes=[at("robot", there)])


@action
def fetch(room):
    needs = at("robot", room) & lies_in("hammer", room)
    return Change(needs, erases=[lies_in("hammer", room)], makes=[holds("robot", "hammer")])


@action
def nail(room):
    needs = at("robot", room) & lies_in("board", room) & holds("robot", "hammer")
    return Change(needs, makes=[nailed("board", True)])


def robot(goal):
    while not goal:
        with watch(lambda thing, room: lies_in(thing, room)) as things:
            plan = find_plan(goal, [walk, fetch, nail], optimal=True)
            print(f"{now()} s: a plan of {len(plan)} steps")
            notices(things.added).clear()  # Those are what the plan has taken into account.
            for step in plan:
                if moved := interrogate(things.added, timeout=2):  # A step takes two seconds.
                    print(f"{now()} s: the {moved[0]} is now in the {moved[1]}")
                    break
                step.apply()
                print(f"{now()} s: {step}")


def cook():
    sleep(3)
    erase(lies_in("hammer", ANY))
    make(lies_in("hammer", "kitchen"))


join(sprout(robot, nailed("board", True)), sprout(cook))
