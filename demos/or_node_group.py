"""The OR node as a group: try three ways at once, and the first to succeed cancels the others."""

from sail_leap import *


def fasten(way, minutes):
    try:
        sleep(minutes)
        print(f"the {way} crew has joined the boards")
        crews.cancel()
    finally:
        print(f"minute {now():g}: the {way} crew packs up")


with Group() as crews:
    sprout(fasten, "glue", 30)
    sprout(fasten, "nail", 3)
    sprout(fasten, "screw", 8)
