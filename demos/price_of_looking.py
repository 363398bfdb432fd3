"""Which caution is quickest? A wary robot spends its time looking, and a bold one acts on false alarms."""

from functools import partial

from sail_leap.handeye import Problem, solve
from sail_leap.simulation import compare, stream

NOISE = 0.2
USUAL = 0.00001
CAUTIONS = [USUAL, 0.01, 0.3, 1]


def errand(caution: float) -> dict[str, float]:
    seed = stream("seed").randrange(10**9)  # Each caution meets the same problems.
    outcome = solve(Problem.random(4, seed=seed), noise=NOISE, caution=caution, seed=seed)
    return {
        "seconds": outcome.seconds,
        "looks": outcome.looks,
        "replans": outcome.replans,
        "solved": outcome.solved,
    }


if __name__ == "__main__":
    result = compare({caution: partial(errand, caution) for caution in CAUTIONS}, runs=15)
    print(result)
    quickest = min(CAUTIONS, key=lambda caution: result[caution].mean("seconds"))
    low, high = result.difference(USUAL, quickest, "seconds")
    print(
        f"\nAt noise {NOISE}, caution {quickest} is quickest: by {low:.1f} to {high:.1f} s against {USUAL}."
    )
