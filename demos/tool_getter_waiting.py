"""The third tool getter again. It waits for a search to match, so the wanderer need not tell anybody."""

from sail_leap import *

type_of, lies_in = items("type_of lies_in")


def find(thing, kind):
    make(type_of(thing, kind))
    make(lies_in(thing, "box"))


def wander(floor):
    for thing, kind in floor:
        sleep(10)
        print(f"wanderer: after {now():g} s I trip over a {thing}")
        find(thing, kind)


def get(kind):
    return wait_for(lambda tool: type_of(tool, kind) & take(lies_in(tool, "box")))


find("bent screwdriver", "screwdriver")
sprout(wander, [("rubber mallet", "mallet"), ("shiny screwdriver", "screwdriver")], priority=15)
while (tool := get("screwdriver")).startswith("bent"):
    print(f"main: the {tool} slips")
print(f"main: the {tool} turns the screw")
