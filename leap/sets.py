"""Pickles name this module."""

from leap.language.sets import Set as Set
