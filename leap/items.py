"""Pickles name this module."""

from leap.language.items import ANY as ANY
from leap.language.items import NIC as NIC
from leap.language.items import item as item
