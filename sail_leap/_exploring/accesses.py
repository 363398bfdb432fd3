"""What a step of a program reads and writes, which tells whether two steps could be swapped."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple, TypeAlias

from leap.support.operations import WRITES


class Access(NamedTuple):
    """A kind of thing, such as a triple, and the parts that name one. None as a part stands for any."""

    kind: str
    parts: tuple[Hashable, ...]
    mode: str  # READS, WRITES or ADDS.

    def conflicts_with(self, other: AnyAccess) -> bool:
        if not isinstance(other, Access) or self.kind != other.kind:
            return False
        if self.mode == other.mode and self.mode != WRITES:
            return False
        return all(a is None or b is None or a == b for a, b in zip(self.parts, other.parts, strict=True))

    def in_any_run(self, known: int) -> Access:
        """Objects with numbers from `known` up may get other numbers in another run."""
        parts = [None if type(part) is int and part >= known else part for part in self.parts]
        return self._replace(parts=tuple(parts))


class ObjectAccess(NamedTuple):
    """The mutable Python objects that a step used. There may be thousands, so each is a bit of an integer."""

    reads: int
    writes: int
    kind: str = "Python objects"

    @staticmethod
    def bit_for(number: int) -> int:
        return 2 << number  # The lowest bit is for objects that have no number.

    def conflicts_with(self, other: AnyAccess) -> bool:
        if not isinstance(other, ObjectAccess):
            return False
        return bool(self.writes & other.reads or self.reads & other.writes)

    def in_any_run(self, known: int) -> ObjectAccess:
        unknown = -self.bit_for(known)  # That bit, and every higher one.

        def widened(bits: int) -> int:
            return bits | unknown if bits & unknown else bits

        return ObjectAccess(widened(self.reads), widened(self.writes))


AnyAccess: TypeAlias = Access | ObjectAccess
