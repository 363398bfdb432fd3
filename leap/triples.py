"""Pickles name this module."""

from leap.language.triples import Triple as Triple
