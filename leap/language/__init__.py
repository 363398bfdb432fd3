"""What programs are written with: items, terms, triples, expressions, conditions and sets."""
