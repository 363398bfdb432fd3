"""Which prefixes a file gives to a store, and which it can take from one."""

import re

import pyoxigraph as ox

from leap.errors import FileError
from leap.files.rdf.iris import RESERVED
from leap.support.wording import brief

# The names that both Turtle and XML allow.
_LETTER = "A-Za-zÀ-ÖØ-öø-\u02ff\u0370-\u037d\u037f-\u1fff\u3001-\ud7ff"
_NAME = re.compile(rf"(?:[{_LETTER}][{_LETTER}0-9_.-]*(?<!\.))?")


def _is_sound(name: str, iri: str) -> bool:
    try:
        ox.NamedNode(iri)
    except ValueError:
        return False
    return bool(_NAME.fullmatch(name))


def worth_keeping(prefixes: dict[str, str]) -> dict[str, str]:
    return {
        name: iri
        for name, iri in sorted(prefixes.items())
        if _is_sound(name, iri) and not iri.startswith(RESERVED)
    }


def check_prefixes(prefixes: dict[str, str]) -> None:
    for name, iri in prefixes.items():
        if not _is_sound(name, iri):
            raise FileError(
                f"store.prefixes has {brief(name)}: {brief(iri)}, but needs a name without a colon, and a "
                'whole IRI, as in "schema": "https://schema.org/".'
            )
