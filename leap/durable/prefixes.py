"""The `prefixes` of an opened store: a dict whose changes are written."""

from collections.abc import Callable
from typing import Any

from leap.store import Store, as_one_change


def _written(name: str) -> Callable[..., Any]:
    """The dict's method of that name, applied to the store's prefixes as they are under its lock."""

    def change(prefixes: "WrittenPrefixes", *args: Any, **options: Any) -> Any:
        changed = dict(prefixes.store.prefixes)
        result = getattr(changed, name)(*args, **options)
        prefixes.store.prefixes = changed
        dict.clear(prefixes)
        dict.update(prefixes, changed)
        return prefixes if result is changed else result

    def method(prefixes: "WrittenPrefixes", /, *args: Any, **options: Any) -> Any:
        return as_one_change(prefixes.store, lambda: change(prefixes, *args, **options))

    return method


class WrittenPrefixes(dict[str, str]):
    def __init__(self, store: Store) -> None:
        super().__init__(store._prefixes)
        self.store = store

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    __setitem__ = _written("__setitem__")
    __delitem__ = _written("__delitem__")
    __ior__ = _written("__ior__")
    clear = _written("clear")
    pop = _written("pop")
    popitem = _written("popitem")
    setdefault = _written("setdefault")
    update = _written("update")
