import argparse
from importlib import import_module
from statistics import median

from benchmarks.between_jobs import report_between_jobs
from benchmarks.footprint import report_memory
from benchmarks.harness import CASES, MODULES, Case, run_race, time_once
from benchmarks.revisions import report_against
from benchmarks.upkeep import report_upkeep


def report_ratios(case: Case, rounds: int) -> None:
    race = case.build(case.size)
    ours, ratios = run_race(race, rounds)
    print(f"{case.name}: {median(ours) / race.operations * 1e9:,.0f} ns an operation")
    for peer, each in ratios.items():
        target = case.targets.get(peer)
        verdict = (
            "" if target is None else f"target {target}: {'met' if median(each) <= target else 'MISSED'}"
        )
        print(
            f"    {peer:14} {median(each):6.2f}  ({min(each):.2f} to {max(each):.2f})  {verdict}", flush=True
        )


def report_scaling(case: Case, rounds: int) -> None:
    costs = []
    for size in (case.size, 10 * case.size):
        race = case.build(size)
        costs.append(min(time_once(race.ours)[0] for _ in range(max(rounds // 2, 2))) / race.operations)
    growth = costs[1] / costs[0]
    print(f"{case.name:44} {growth:5.2f}  target 2: {'met' if growth <= 2 else 'MISSED'}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Our time over each peer's.")
    parser.add_argument("words", nargs="*", help="run only the cases with one of these in their name")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--scaling", action="store_true", help="our cost an operation at ten times the size")
    parser.add_argument("--against", metavar="COMMIT", help="our time over that of another commit")
    options = parser.parse_args()

    def is_chosen(name: str) -> bool:
        return not options.words or any(word in name for word in options.words)

    for module in MODULES:
        import_module(f"benchmarks.{module}")
    if options.against:
        report_against(options.against, [case for case in CASES if is_chosen(case.name)], options.rounds)
        return
    for case in sorted(CASES, key=lambda case: case.name == "import"):
        if is_chosen(case.name) and (case.scales or not options.scaling):
            (report_scaling if options.scaling else report_ratios)(case, options.rounds)
    if is_chosen("memory") and not options.scaling:
        report_memory()
    if is_chosen("upkeep") and not options.scaling:
        report_upkeep()
    if is_chosen("between jobs") and not options.scaling:
        report_between_jobs()


main()
