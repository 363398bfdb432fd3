"""Pickles name this module."""

from leap.language.passports import arrive as arrive
from leap.language.passports import literal_arrives as literal_arrives
from leap.language.passports import unpack as unpack
