"""Pickles name this module."""

from leap.language.pickled_items import arrive as arrive
from leap.language.pickled_items import literal_arrives as literal_arrives
from leap.language.pickled_items import unpack as unpack
