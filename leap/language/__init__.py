"""The terms and conditions of the language.

An item builds a triple, which is a condition and a term, so those modules need each other. Importing any of
them comes here first, and this loads them all in an order that works.
"""

from leap.language import terms as terms
