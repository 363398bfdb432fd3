"""Keeping a query's answers current, at a cost that follows what a change touches.

The tables are those of an ordinary evaluation, filled by the same rounds. Two things are added.

A clause is cut at everything that can change, and not only at its rule calls (`reads.py`). A triple pattern,
a function, a `~` or an aggregate becomes a call to a table that is *fed* from outside (`feeds.py`). A stage
then reads nothing but its batch. So a new triple is just a new answer, which goes to its consumers as any
does. And running a stage again on a row that has gone shows exactly what that row had led to.

Each answer and each call counts its derivations (`ledgers.py`). A count alone is not enough, since answers
on a cycle would hold one another up for good. Taking back all that a lost row had any part in, and deriving
it again, would redo a whole cycle for each edge. So each also has a *rank*, above that of the rows that first
gave it. It stays while it has a derivation from lower ranks, and nothing behind it is touched. Otherwise it
is withdrawn, and comes back with a higher rank if some derivation is left at the end (`stratum.py`).

What stands under `~` or an aggregate must be complete before it is used, so it has an evaluation of its own:
a lower *stratum*. So has a rule with min= or max=, and a `|` or optional() that holds a search (`ReadKind`).
Strata are corrected from the lowest up (`strata.py`), unless it is cheaper to start afresh.

A change gets here like this:

1. A `KeptQuery`, in `events/standing/`, passes each changed triple to `KeptAnswers` (`kept_answers.py`).
2. When the turn ends, the watch or the line of waiters calls update().
3. The feeds name the rows that those triples may concern, their *suspects*, and each stratum is corrected.
4. The top stratum's ledger notes the answers that may have come or gone, and update() returns those.
"""
