"""Workers who share tools, and the promises that must hold even after Ctrl-C, which no model can follow."""

from collections import Counter

from sail_leap import *

free, sharp, prize = items("free sharp prize")
TOOLS = {0, 1, 2}
WISHES = {  # Each query, from what it does with the triples that it wants.
    "any": lambda get: lambda tool: get(free(tool, True)),
    "sharp": lambda get: lambda tool: sharp(tool, True) & get(free(tool, True)),
    "blunt": lambda get: lambda tool: get(free(tool, True)) & ~sharp(tool, True),
    "two": lambda get: lambda one, other: get(free(one, True)) & get(free(other, True)) & (one < other),
}
EXPECTED = (Deadlock, Interrupt, TimeoutError)


def plain(triple):
    return triple


def drained(kind):
    return Counter(iter(lambda: interrogate(kind), NIC))


def is_expected(error):
    return (
        all(map(is_expected, error.exceptions)) if hasattr(error, "exceptions") else type(error) in EXPECTED
    )


def do(*calls):
    """In turn, whatever timeouts, interrupts and deadlocks they meet."""
    for call in calls:
        try:
            call()
        except Exception as error:
            if not is_expected(error):
                raise


class Workshop:
    def __init__(self):
        current_store().update([*[(free, tool, True) for tool in TOOLS], (sharp, 0, True)])
        self.in_use, self.wishes, self.watches, self.broken = Counter(), {}, [], []
        self.open_groups, self.groups_of = [], {this_process(): ()}
        self.watch("sharp")
        self.watch("two")
        self.winners = []
        self.rivals = [sprout(self.compete, *each) for each in [("third", 7), ("first", 1), ("fourth", 7)]]

    def compete(self, name, priority):
        with claim(take(prize(ANY, ANY)), priority=priority):
            self.winners.append(name)

    def watch(self, wish):
        self.watches.append((watch(query := WISHES[wish](plain)), query))

    def start(self, *calls, **options):
        return sprout(self.live, self.groups_of[this_process()], calls, **options)

    def live(self, groups, calls):
        self.groups_of[this_process()] = groups
        try:
            do(*calls)
        finally:
            if not all(group in self.open_groups for group in groups):
                self.broken.append("A member has outlived its group.")

    def group(self, *calls, timeout=None):
        me, group = this_process(), Group(timeout)
        outer, start = self.groups_of[me], now()
        self.open_groups.append(group)
        self.groups_of[me] = (*outer, group)
        try:
            with group:
                do(*calls)
        finally:
            self.groups_of[me] = outer
            self.open_groups.remove(group)
            if timeout is not None and now() > start + timeout:
                self.broken.append("A group has outlasted its timeout.")

    def cancel(self):
        for group in self.open_groups[-1:]:
            group.cancel()

    def wishing(self, wish, call):
        self.wishes[me := this_process()] = wish
        try:
            return call()
        finally:
            self.wishes.pop(me, None)

    def use(self, match, calls):
        tools = match if isinstance(match, tuple) else [match]
        self.wishes.pop(this_process(), None)
        self.in_use.update(tools)
        try:
            if max(self.in_use.values()) > 1:
                self.broken.append(f"{match} was taken twice.")
            do(*calls)
        finally:
            self.in_use.subtract(tools)

    def borrow(self, wish, *calls, **options):
        def block():
            with claim(WISHES[wish](take), **options) as match:
                self.use(match, calls)

        self.wishing(wish, block)

    def keep_one(self, timeout=None):
        tool = self.wishing("any", lambda: wait_for(WISHES["any"](take), timeout=timeout))
        self.in_use.update([] if tool is NIC else [tool])

    def look_for(self, wish, timeout=None):
        self.wishing(wish, lambda: wait_for(WISHES[wish](plain), timeout=timeout))

    def grind(self, tool):
        erase(sharp, tool, True) or make(sharp, tool, True)

    def check(self):
        """Once nothing is ready."""
        do(run, run, run)  # The first may get what was on its way when Ctrl-C came.
        assert not self.broken
        assert self.in_use + Counter(objects_of(free, True)) == Counter(TOOLS)
        assert [wish for wish in self.wishes.values() if count(WISHES[wish](plain))] == []
        for standing, query in self.watches:
            fresh = set(foreach(query))
            assert drained(standing.added) == drained(standing.removed) + Counter(fresh)
            assert standing.matches == fresh
        sprout(self.compete, "second", 1)
        make(prize, 1, 1)
        run()
        assert self.winners == ["first", "second", "third", "fourth"]
