"""Arrangements of blocks, each as likely as any other.

Dropping each block on a random tower would favour some arrangements. Instead, the blocks are shuffled and cut
into k towers. That makes each arrangement of k towers in k! ways, so they are equally likely among
themselves, and k is drawn in proportion to how many of them there are: the Lah number L(n, k).
"""

import math
import random
from collections.abc import Sequence
from itertools import pairwise


def random_towers(blocks: Sequence[str], chance: random.Random, towers: int | None = None) -> list[list[str]]:
    """There must be a block. `towers` fixes how many there are."""
    order = chance.sample(blocks, len(blocks))
    if towers is None:
        towers = _number_of_towers(len(blocks), chance)
    cuts = sorted(chance.sample(range(1, len(blocks)), towers - 1))
    return [order[start:end] for start, end in pairwise([0, *cuts, len(blocks)])]


def _number_of_towers(blocks: int, chance: random.Random) -> int:
    # L(n, k + 1) / L(n, k) is (n - k) / (k (k + 1)). The numbers themselves are too large for floats.
    logs = [0.0]
    for towers in range(1, blocks):
        logs.append(logs[-1] + math.log((blocks - towers) / (towers * (towers + 1))))
    largest = max(logs)
    weights = [math.exp(log - largest) for log in logs]
    return chance.choices(range(1, blocks + 1), weights)[0]
