"""Names and numbers in the forms that files and pages can hold."""

from collections import Counter

_LARGEST = 1e300  # Leaves room for a reader to add and to scale.


class Namesakes(Counter[str]):
    def unique(self, name: str) -> str:
        """The second of a name is "name #2"."""
        self[name] += 1
        if self[name] == 1:
            return name
        return self.unique(f"{name} #{self[name]}")


def as_float(number: float) -> float:
    """A time or a value may be a Fraction, infinite, or an integer too large for a float."""
    if -_LARGEST < number < _LARGEST:
        return float(number)
    return _LARGEST if number > 0 else -_LARGEST


def as_plain(number: float) -> float:
    """An integer stays one, if it fits the 64 bits that other tools have."""
    if type(number) is int and abs(number) < 2**63:
        return number
    return as_float(number)
