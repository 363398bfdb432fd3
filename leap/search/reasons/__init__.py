"""why(): how a match follows, or where a search stops.

The ordinary engine does all the searching. A plan is rewritten so that each match also says which elements it
went through (`tracks.py`). Each of those becomes a line of a proof (`proofs.py`). A search without a match is
cut off after one element, then two, and so on, to see how far it gets (`failures.py`).

A source takes part through an Explainer (`elements.py`), and so a reason goes on down through rules.
"""
