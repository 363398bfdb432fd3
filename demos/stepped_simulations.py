"""Two simulations are stepped in turn, as a reinforcement-learning loop steps its environments."""

import random

from sail_leap import *

in_stock = item("in_stock")


class Shop:
    def __init__(self, seed):
        self.store, self.scheduler, self.rng = Store(), Scheduler(), random.Random(seed)
        self.takings = 0
        with self.store, self.scheduler.active():
            sprout(self.arrivals)

    def arrivals(self):
        while True:
            sleep(self.rng.expovariate(0.5))
            sprout(self.customer)

    def customer(self):
        sold = wait_for(take(in_stock(ANY, True)), timeout=2)
        self.takings += 3 if sold else 0

    def step(self, loaves):
        """Buys so many loaves, and runs a day. Returns the stock that is left, and the reward."""
        self.takings = 0
        with self.store, self.scheduler.active():
            self.store.update(in_stock(new(), True) for _ in range(loaves))
            sleep(10)
            return len(objects_of(in_stock, True)), self.takings - loaves


shops, stocks = [Shop(seed=1), Shop(seed=2)], [0, 0]
for day in range(1, 4):
    for number, shop in enumerate(shops):
        stocks[number], reward = shop.step(loaves=6 - stocks[number])
        print(f"day {day}, shop {number}: {stocks[number]} left, reward {reward}")
for shop in shops:
    shop.scheduler.close()
