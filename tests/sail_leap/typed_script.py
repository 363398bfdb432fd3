"""Uses the public names plainly. test_interface.py runs it, and checks it with mypy --strict."""

from typing import TYPE_CHECKING, Any

from sail_leap import *
from sail_leap.conniver import fetch, if_needed, note
from sail_leap.mlisp2 import select, solutions
from sail_leap.patterns import Pattern, alt, matches, pattern, rep, seg
from sail_leap.planner import antecedent, consequent, goal, use
from sail_leap.simulation import Buffer, Processor, Resource, replicate, stream
from sail_leap.strips import Change, action, find_plan

parent, age, bell, ann, bob = items("parent age bell ann bob")
make(parent(ann, bob))
make(age, bob, 52)
block = new(3)
elders: Set[Item] = values_of(parent, ann)
assert elders.first().name == "bob"
block.datum += 1


@rule
def ancestor(x: Var, y: Var) -> Condition:
    return parent(x, y) | exists(lambda z: ancestor(x, z) & parent(z, y))


@matching_procedure
def small(n: int) -> None:
    for each in range(3) if unbound(n) else [n]:
        succeed(n=each)
    fail()


@preemptible
def ring(times: int) -> int:
    for _ in range(times):
        sleep(0.5)
        cause(bell, now(), tell_everyone=True)
    return times


@consequent(lambda x: age(x, 0))
def newborn(x: Any) -> Condition:
    return ~parent(ANY, x)


@antecedent(lambda x, y: parent(x, y))
def not_oneself(x: Item, y: Item) -> None:
    if x is y:
        fail()


@if_needed(lambda n: age(ann, n))
def guess(n: int) -> None:
    note(n=30)


@pattern
def ones() -> Pattern:
    return alt([], [1, seg(ones())])


x = Var("x")
use(newborn, not_oneself)
for child, years in foreach(lambda c, n: exists(lambda p: ancestor(c, p) & age(p, n)) & (n + 1 > 18)):
    assert (child.name, years) == ("ann", 52)
assert count([x], member(x, Set([block])) & (x.datum == 4) & where(bool, x) & distinct(x, ann) & True) == 1
assert first(lambda n: small(n) & (call(abs, n) > 1), default=None) == 2
assert (values_of(parent, ann) | {ann}).first() is ann or value_of(age, ann) is NIC
assert goal(age(ann, 0)) and fetch(lambda n: age(ann, n)).try_next() == 30
assert matches(ones(), [1, 1]) and matches([rep(1)], [1])
assert list(solutions(lambda: select([1, 2]) + 1)) == [2, 3]

with suppose() as branch, Scheduler(), Trace() as trace:
    ringer: Process = sprout(ring, 2, priority=3)
    ringer.quantum = 2
    kind, notice = interrogate_which([bell], timeout=9)
    assert join(ringer) and ringer.status == "terminated" and offload(len, "ab") == ringer.result
assert trace.records[0].kind == "sprout" and explore(lambda: ring(1)).failure is None


def first_length(words: list[str]) -> int:
    return offload(len, next(solutions(lambda: select(words))))


assert first_length(["ab"]) == 2

saved = Context()
saved.remember(lambda: block.datum)
saved.restore()

# Each of these is a slip, and mypy would report the comment if it saw none.
if TYPE_CHECKING:
    sprout(ring, "twice")  # type: ignore[arg-type]
    sprout(ring)  # type: ignore[arg-type]
    sprout(ring, 2).result.upper()  # type: ignore[union-attr]
    _, _, _ = first(lambda c, p: parent(c, p))  # type: ignore[misc]
    first(lambda c: (parent(c, bob), age(c, 3)))  # type: ignore[arg-type]


def studied(report: Report, record: Record, process: Process[int]) -> float:
    return report.runs + record.time + process.result


@rule(min="n")
def youngest(n: Var) -> Condition:
    return age(ANY, n) & optional(parent(ann, bob)) & (aggregate(len, lambda p: parent(ann, p)) > 0)


@action
def forget(who: Var) -> Change:
    return Change(age(who, 52), erases=[age(who, 52)])


if TYPE_CHECKING:
    ancestor(ann)  # type: ignore[call-overload]
    ancestor(x, z=x)  # type: ignore[call-overload]
    youngest(1, 2)  # type: ignore[call-overload]
    forget()  # type: ignore[call-overload]
    small()  # type: ignore[call-overload]
assert (
    ancestor(ann, bob)
    and exists(lambda z: ancestor(x=z, y=z)) is not None
    and forget(bob).name == forget.name
)


def model() -> float:
    desk, cpu, box = Resource(2), Processor(tick=1), Buffer()
    make(age(ann, 1))
    with desk.hold(), claim(lambda who: take(age(who, 1))) as who, Group(), watch(age(ann, 1)) as seen:
        sprout(cpu.work, stream("work").random())
        box.put(who)
    return desk.waits.mean + len(seen.matches) + (wait_for(age(ann, 1), timeout=0) is NIC)


assert replicate(model, runs=2).interval()[0] == 0 and youngest(52) and find_plan(~age(bob, 52), [forget])


def slips() -> None:
    """These get advice when they run. Under --strict, an `ignore` that is not needed is an error."""
    import sail_leap
    from sail_leap import simulation

    print(sail_leap.Environment)  # type: ignore[attr-defined]
    print(sail_leap.this_process().is_alive)  # type: ignore[attr-defined]
    simulation.Resource().request()  # type: ignore[attr-defined]
    sail_leap.Store(capacity=1)  # type: ignore[arg-type]
    simulation.Periodic(int, 1, deadline=1)  # type: ignore[arg-type]
