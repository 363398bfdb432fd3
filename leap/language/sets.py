"""LEAP's set: terms in canonical order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, MutableSet
from collections.abc import Set as AbstractSet
from itertools import chain, filterfalse
from typing import TYPE_CHECKING, Any, Self

from leap.language.foreign_values import plain_scalar
from leap.language.terms import ATOMS, Term, checked_term, order_key, sort_terms
from leap.language.triples import Triple
from leap.support.repair import Mendable
from leap.support.wording import brief

if TYPE_CHECKING:
    from sortedcontainers import SortedKeyList
    from typing_extensions import TypeVar  # Type checkers bring it. Python's own has no default before 3.13.

    T = TypeVar("T", default=Any)
else:
    T = Any

_HASHED_AS_STORED = ATOMS | {bool, float, tuple, Triple}


class _JournalEntry:
    """A link in a set's journal. Links point forward, so one that no iterator holds is freed at once."""

    __slots__ = ("added", "following", "term")

    def __init__(self, term: Term, added: bool) -> None:
        self.term = term
        self.added = added
        self.following: _JournalEntry | None = None


class Set(Mendable, MutableSet[T]):
    """A mutable set of terms that iterates in canonical order, and so the same way in every run.

    It is built from any iterable of terms, and anything else in that is a TypeError. Adding and removing cost
    O(log n); the operators and comparisons are linear. It may change while it is iterated: the loop meets the
    terms that were there when it began and are there when it reaches them.
    """

    __slots__ = ("_hashed", "_latest", "_sorted")
    # Most sets are only read, so the sorted list and the hash table are made on first need.
    _sorted: tuple[Term, ...] | SortedKeyList[Term, Any]
    _hashed: set[Term] | None
    _latest: _JournalEntry | None  # The journal tells loops what has changed. It starts with the first loop.

    def __init__(self, iterable: Iterable[Any] = ()) -> None:
        self._sorted = tuple(sort_terms(dict.fromkeys(_checked(iterable, "Set"))))
        self._hashed = self._latest = None

    def _members(self) -> set[Term]:
        if self._hashed is None:
            self._hashed = set(self._sorted)
        return self._hashed

    def _editable(self) -> SortedKeyList[Term, Any]:
        if isinstance(self._sorted, tuple):
            from sortedcontainers import SortedKeyList

            self._sorted = SortedKeyList(self._sorted, key=order_key)
        return self._sorted

    def _record(self, term: Term, added: bool) -> None:
        if self._latest is not None:
            entry = _JournalEntry(term, added)
            self._latest.following = entry
            self._latest = entry

    def _mend(self) -> None:
        self._sorted = tuple(sort_terms(self._members()))  # The hash table changes last, and in one step.

    def __len__(self) -> int:
        return len(self._sorted)

    def __contains__(self, term: object) -> bool:
        try:
            if term in self._members():
                return True
            return type(term) not in _HASHED_AS_STORED and plain_scalar(term) in self._members()
        except TypeError:
            return False

    def __iter__(self) -> Iterator[T]:
        return self._walk(self._journal_end(), False)

    def __reversed__(self) -> Iterator[Any]:
        return self._walk(self._journal_end(), True)

    def _journal_end(self) -> _JournalEntry:
        if self._latest is None:
            self._latest = _JournalEntry(None, False)
        return self._latest

    def _walk(self, seen: _JournalEntry, backwards: bool) -> Iterator[Any]:
        """The terms that were there when `seen` was the latest change, and are there when reached."""
        is_newcomer: dict[Term, bool] = {}
        ahead: Iterable[Term] | None = None
        term: Term = None
        while True:
            while seen.following is not None:
                seen = seen.following
                is_newcomer.setdefault(seen.term, seen.added)
            if ahead is None:
                ahead = reversed(self._sorted) if backwards else self._sorted
            else:  # The set has changed, so find the place again.
                ahead = self._beyond(term, backwards)
            for term in ahead:
                if is_newcomer and is_newcomer.get(term):
                    continue
                yield term
                if seen.following is not None:
                    break
            else:
                return

    def _beyond(self, term: Term, backwards: bool) -> Iterator[Term]:
        key = order_key(term)
        if backwards:
            return self._editable().irange_key(max_key=key, inclusive=(False, False), reverse=True)
        return self._editable().irange_key(min_key=key, inclusive=(False, False))

    def add(self, value: Any) -> None:
        """PUT: add a term. Anything else is a TypeError."""
        if type(value) not in ATOMS:
            value = checked_term(value)
        members = self._members()
        if value not in members:
            self._record(value, True)
            try:
                self._editable().add(value)
                members.add(value)
            except BaseException:
                self.__class__ = self.__torn__
                raise

    def discard(self, value: Any) -> None:
        """REMOVE: take a term out, if it is there."""
        if value in self:
            if type(value) not in _HASHED_AS_STORED:
                value = plain_scalar(value)
            self._record(value, False)
            try:
                self._editable().remove(value)
                self._members().remove(value)
            except BaseException:
                self.__class__ = self.__torn__
                raise

    def update(self, *iterables: Iterable[Any]) -> None:
        """Add every term of the iterables; none, if one of them is not a term."""
        for term in chain(*[_checked(iterable, "update") for iterable in iterables]):
            self.add(term)

    def first(self) -> T:
        """COP: the first term in canonical order. For an empty set it is a KeyError."""
        if not self._sorted:
            raise KeyError("An empty Set has no first term.")
        term: T = self._sorted[0]
        return term

    def pop(self) -> T:
        """LOP: remove and return the first term in canonical order. For an empty set it is a KeyError."""
        term = self.first()
        self.discard(term)
        return term

    def copy(self) -> Set:
        """A new Set with the same terms."""
        return presorted(self._sorted)

    __copy__ = copy

    def __reduce__(self) -> tuple[Any, ...]:
        return Set, (tuple(self._sorted),)

    def __and__(self, other: AbstractSet[Any]) -> Set:
        if not isinstance(other, AbstractSet):
            return NotImplemented
        return presorted(filter(_lookup(other).__contains__, self._sorted))

    def __sub__(self, other: AbstractSet[Any]) -> Set:
        if not isinstance(other, AbstractSet):
            return NotImplemented
        return presorted(filterfalse(_lookup(other).__contains__, self._sorted))

    def __rsub__(self, other: AbstractSet[Any]) -> Set:
        if isinstance(other, AbstractSet):
            return Set(other) - self
        return NotImplemented

    def __or__(self, other: AbstractSet[Any]) -> Set:
        if not isinstance(other, AbstractSet):
            return NotImplemented
        # Python's sort merges two sorted runs in linear time.
        return presorted(sort_terms(chain(self._sorted, (_as_set(other) - self)._sorted)))

    def __xor__(self, other: AbstractSet[Any]) -> Set:
        if not isinstance(other, AbstractSet):
            return NotImplemented
        return (self - other) | (_as_set(other) - self)

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__  # type: ignore[assignment]

    def __ior__(self, other: AbstractSet[Any]) -> Self:
        self.update(other)
        return self

    def __ixor__(self, other: AbstractSet[Any]) -> Self:
        return super().__ixor__(_as_set(other))  # Checks every term before it changes any.

    def __repr__(self) -> str:
        if self._sorted:
            return f"Set({list(self._sorted)!r})"
        return "Set()"

    @classmethod
    def _from_iterable(cls, iterable: Iterable[Any]) -> Set:
        return Set(iterable)


def presorted(terms: Iterable[Term]) -> Set:
    """A Set of terms that are already distinct and in canonical order."""
    created = object.__new__(Set)
    created._sorted = tuple(terms)
    created._hashed = created._latest = None
    return created


def _checked(iterable: Iterable[Any], user: str) -> list[Term]:
    try:
        # A triple unpacks, but whoever passes one means a set that holds it.
        stream = None if type(iterable) is Triple else iter(iterable)
    except TypeError:
        stream = None
    if stream is None:
        raise TypeError(f"{user}() needs an iterable of terms. Write {user}([{brief(iterable)}]).")
    terms = list(stream)
    if not ATOMS.issuperset(map(type, terms)):
        return list(map(checked_term, terms))
    return terms


def _lookup(terms: AbstractSet[Any]) -> AbstractSet[Any]:
    return terms._members() if isinstance(terms, Set) else terms


def _as_set(terms: AbstractSet[Any]) -> Set:
    return terms if isinstance(terms, Set) else Set(terms)
