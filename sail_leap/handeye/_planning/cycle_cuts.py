"""The fewest vertices that hit every cycle of a graph, by branch and bound. The problem is NP-hard."""

import random
from functools import lru_cache
from heapq import nlargest
from typing import NamedTuple

from sail_leap.handeye._planning.digraph import Digraph, Effort, members

_SHARE_AT_ONCE = 20  # The quick pass takes one in so many of a large graph's vertices at a time.
_RECONSIDERED = 14  # Vertices of a cut, at a time.


class Hit(NamedTuple):
    vertices: frozenset[int]
    lower_bound: int
    """No fewer vertices hit every cycle."""


@lru_cache(maxsize=8)  # The robot, whoever judges it, and each further trial all ask about the same start.
def hit_all_cycles(successors: tuple[int, ...], steps: int) -> Hit:
    """The best that a quick pass and about so many more steps can find and prove."""
    effort = Effort(steps // 2)
    graph = Digraph.of(successors, effort)
    graph.simplify()
    best, bound = _search(graph.copy(), _greedy_cut(graph.copy()))
    effort.steps_left = steps // 2
    chance = random.Random(0)
    while best.bit_count() > bound and effort.steps_left > 0:
        best = _reconsidered(graph.copy(), best, chance)
    return Hit(frozenset(members(best)), bound)


def _greedy_cut(graph: Digraph) -> int:
    graph.settle_easy_vertices()
    while graph.alive:
        if graph.is_large():
            at_once = graph.alive.bit_count() // _SHARE_AT_ONCE
        else:
            at_once = 1
        for vertex in nlargest(at_once, graph.each(graph.alive), key=graph.busyness):
            graph.take(vertex)
        graph.settle_easy_vertices()
    return graph.cut


def _search(graph: Digraph, best: int) -> tuple[int, int]:
    """The smallest cut found, and a lower bound, which is its size unless the effort runs out."""
    pending = [(graph, graph.cut.bit_count())]
    while pending and graph.effort.steps_left > 0:
        graph, bound = pending.pop()
        graph.simplify()
        bound = max(bound, _lower_bound(graph.copy()))
        if bound >= best.bit_count():
            continue
        if not graph.alive:
            best = graph.cut
            continue
        vertex = max(graph.each(graph.alive), key=graph.busyness)
        spared = graph.copy()
        spared.spare(vertex)
        graph.take(vertex)
        pending += [(spared, bound), (graph, bound)]
    return best, min([best.bit_count(), *(bound for _, bound in pending)])


def _lower_bound(graph: Digraph) -> int:
    """Counts cycles and cliques that share no vertex. A cycle needs one, and a clique all but one."""
    needed = 0
    while graph.alive:
        vertex = min(graph.each(graph.alive), key=graph.busyness)
        group = 1 << vertex
        candidates = graph.mutual(vertex)
        if not candidates:
            cycle = graph.shortest_cycle(vertex)
            if cycle:
                group = cycle
                needed += 1
        while candidates:
            vertex = min(graph.each(candidates), key=graph.busyness)
            group |= 1 << vertex
            needed += 1
            candidates &= graph.mutual(vertex)
        graph.alive &= ~group
        graph.settle_easy_vertices()
    return graph.cut.bit_count() + needed


def _reconsidered(graph: Digraph, cut: int, chance: random.Random) -> int:
    """Keeps most of a cut and chooses the rest anew. Another of the same size is welcome, as a way on."""
    chosen = list(graph.each(cut))
    chance.shuffle(chosen)
    for vertex in chosen[_RECONSIDERED:]:
        graph.take(vertex)
    graph.simplify()
    return min(_greedy_cut(graph), cut, key=int.bit_count)
