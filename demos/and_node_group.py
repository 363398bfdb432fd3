"""The AND node as a group: it ends when all its parts have, and the first failure stops the rest."""

from sail_leap import *

seconds_away = {"hammer": 2, "nail": 1, "boards": 5}


def fetch(thing):
    sleep(seconds_away.get(thing, 3))
    if thing not in seconds_away:
        raise LookupError(thing)
    print(f"{now():g} s: got the {thing}")


for things in [("hammer", "nail", "boards"), ("hammer", "glue", "boards")]:
    print("wanted:", ", ".join(things))
    try:
        with Group():
            for thing in things:
                sprout(fetch, thing)
        print(f"{now():g} s: everything is here")
    except LookupError as missing:
        print(f"{now():g} s: gave up, for want of {missing}")
