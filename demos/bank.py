"""Does a fourth teller pay? Customers who have queued for too long go away."""

from functools import partial

from sail_leap import *
from sail_leap.simulation import *


def bank(desks):
    tellers, lost = Resource(desks, name="tellers"), Tally(name="lost")

    def customer(patience, service):
        try:
            with tellers.hold(timeout=patience):
                lost.add(0)
                sleep(service)
        except TimeoutError:
            lost.add(1)

    # With a stream each, both designs meet the very same customers.
    arrivals, patience, services = stream("arrivals"), stream("patience"), stream("services")
    while now() < 480:
        sleep(arrivals.expovariate(0.7))
        sprout(customer, patience.uniform(2, 10), services.expovariate(1 / 4))
    return {"wait": tellers.waits.mean, "lost": lost.mean}


for desks in (3, 4):
    days = replicate(partial(bank, desks), runs=30)
    low, high = days.interval("lost")
    print(f"{desks} tellers: a wait of {days.mean('wait'):.1f} min, and {low:.1%} to {high:.1%} are lost")
