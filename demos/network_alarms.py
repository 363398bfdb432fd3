"""A live model of a network. Links fail and are mended, and each alarm comes with its reason."""

from sail_leap import *

link, down, serves = items("link down serves")
for ends in ["hub north", "hub south", "north south", "south north", "north clinic"]:
    make(link(*ends.split()))
make(serves("clinic", "patient records"))


@rule
def online(site):
    return (site == "hub") | exists(lambda via: link(via, site) & ~down(via, site) & online(via))


@rule
def outage(service):
    return exists(lambda site: serves(site, service) & ~online(site))


def operator():
    # The watch is corrected at each change. Nothing searches the whole network again.
    for service, has_begun in watch(lambda service: outage(service)):
        print(f"{now()}: {service}", "DOWN" if has_begun else "back")
        if has_begun:
            (site,) = objects_of(serves, service)
            print(why(online(site)))


def weather():
    for change, ends in [
        (make, "hub north"),  # No alarm: the clinic is still reached by way of the south.
        (make, "north clinic"),
        (erase, "north clinic"),
        (make, "hub south"),  # North and south still reach each other, which holds up neither.
        (erase, "hub north"),
    ]:
        sleep(10)
        change(down(*ends.split()))


sprout(operator)
sprout(weather)
run()
