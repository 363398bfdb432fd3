"""A directed graph that shrinks while keeping the size of its smallest cut: vertices that hit every cycle.

A vertex is a number, and a set of vertices is the bits of an int.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

_LARGE = 1000  # Vertices. A pass over the edges of a larger graph costs more than all the rest of a run.


def members(vertices: int) -> Iterator[int]:
    while vertices:
        lowest = vertices & -vertices
        yield lowest.bit_length() - 1
        vertices ^= lowest


@dataclass
class Effort:
    """Work is counted in steps and not in seconds, so that it ends at the same point on every machine."""

    steps_left: int


@dataclass
class Digraph:
    successors: list[int]
    predecessors: list[int]
    alive: int
    effort: Effort
    cut: int = 0

    @classmethod
    def of(cls, successors: tuple[int, ...], effort: Effort) -> Self:
        size = len(successors)
        # The predecessors are the same matrix of bits, transposed. Slices of a string do that in C.
        bits = "".join(f"{row:0{size}b}" for row in reversed(successors))
        columns = [int(bits[column::size], 2) for column in range(size)]
        return cls(list(successors), columns[::-1], (1 << size) - 1, effort)

    def copy(self) -> Self:
        return replace(self, successors=self.successors[:], predecessors=self.predecessors[:])

    def each(self, vertices: int) -> Iterator[int]:
        vertices &= self.alive
        self.effort.steps_left -= vertices.bit_count()
        return members(vertices)

    def mutual(self, vertex: int) -> int:
        return self.successors[vertex] & self.predecessors[vertex] & self.alive

    def busyness(self, vertex: int) -> int:
        """How many paths of two edges go through it."""
        outward = self.successors[vertex] & self.alive
        inward = self.predecessors[vertex] & self.alive
        return outward.bit_count() * inward.bit_count()

    def is_large(self) -> bool:
        return self.alive.bit_count() > _LARGE

    def take(self, vertex: int) -> None:
        """Put it in the cut."""
        self.alive &= ~(1 << vertex)
        self.cut |= 1 << vertex

    def spare(self, vertex: int) -> None:
        """Keep it out of the cut: the paths through it become edges."""
        self.alive &= ~(1 << vertex)
        outward = self.successors[vertex] & self.alive
        inward = self.predecessors[vertex] & self.alive
        if outward and inward:
            for other in self.each(inward):
                self.successors[other] |= outward
            for other in self.each(outward):
                self.predecessors[other] |= inward

    def settle_easy_vertices(self) -> None:
        """Take each one with a loop. Spare each one whose neighbours on one side would serve as well."""
        before = None
        while before != self.alive:
            before = self.alive
            for vertex in self.each(before):
                if self.successors[vertex] >> vertex & 1:
                    self.take(vertex)
                elif self._is_clique(self.successors[vertex]) or self._is_clique(self.predecessors[vertex]):
                    self.spare(vertex)

    def simplify(self) -> None:
        self.settle_easy_vertices()
        while self.effort.steps_left > 0 and not self.is_large() and self._drop_needless_edges():
            self.settle_easy_vertices()

    def shortest_cycle(self, vertex: int) -> int:
        """The vertices of a shortest cycle through this one; none if there is no such cycle."""
        layers = [1 << vertex]
        seen = 1 << vertex
        while not layers[-1] & self.predecessors[vertex]:
            reached = 0
            for each in self.each(layers[-1]):
                reached |= self.successors[each]
            reached = reached & self.alive & ~seen
            if not reached:
                return 0
            layers.append(reached)
            seen |= reached
        cycle = 0
        for layer in reversed(layers):
            vertex = min(self.each(layer & self.predecessors[vertex]), key=self.busyness)
            cycle |= 1 << vertex
        return cycle

    def _is_clique(self, vertices: int) -> bool:
        """If so, a cut spares at most one of them."""
        vertices &= self.alive
        return all(vertices & ~self.successors[each] & ~(1 << each) == 0 for each in members(vertices))

    def _drop_needless_edges(self) -> bool:
        """An edge is needless if each cycle along it has a short cut, or holds a cycle of two."""
        successors = self.successors
        predecessors = self.predecessors
        dropped = False
        for tail in self.each(self.alive):
            for head in self.each(successors[tail] & ~predecessors[tail]):
                ways_in = predecessors[tail] & ~successors[tail] & self.alive
                ways_on = successors[head] & ~predecessors[head] & self.alive
                if not ways_in & ~predecessors[head] or not ways_on & ~successors[tail]:
                    successors[tail] &= ~(1 << head)
                    predecessors[head] &= ~(1 << tail)
                    dropped = True
        return dropped
