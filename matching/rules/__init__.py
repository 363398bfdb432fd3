"""Rules that may be recursive.

A rule is evaluated like this:

1. A search reaches the call (`calls.py`). That keeps its tables for as long as what they came from stays.
2. The rule's function, and those of all the rules that it leads to, are called with variables (`drafts.py`).
   The conditions that they return are checked together (`programs.py`).
3. For the arguments that are bound, each body is split into clauses (`clauses.py`), and each clause is
   ordered (`ordering.py`). It is cut at its rule calls into stages, which are ordinary compiled searches
   (`stages.py`).
4. Rows go through the stages until no table of answers grows (`evaluation.py`, `goals.py`).

A call under `~`, optional() or aggregate() is no cut, and nor is one of a min= or max= rule from outside its
recursion. Those need all the answers at once, so each has a nested evaluation, which is finished first.

A *slot* is the number of a variable or constant in a plan. A call's *mode* says which of its arguments are
bound, and its *key* is their values.

The same rounds, with stages that note more, keep answers current (`upkeep/`) and find proofs
(`explainers.py`).
"""
