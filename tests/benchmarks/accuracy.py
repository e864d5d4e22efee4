"""The automatic method on the 90 problems from the literature and on seeded random ones."""

import statistics
from collections import defaultdict

import engine
from tests.benchmarks.timing import duration, print_table
from tests.random_problems import FAMILIES, random_problem
from tests.reference_cases import MARKET

_RANDOM_COUNT = {"black-scholes": 300, "barrier": 300, "heston": 100, "two-assets": 100, "typed": 100}


def _family(scenario):
    contract, model = scenario["contract"], scenario["model"]["type"]
    feature = "American" if contract.get("exercise") == "american" else "barrier" if "barrier" in contract else ""
    return f"{len(scenario['at'])}-D `{model}` {feature}".strip()


def _row(name, outcomes):
    """Each outcome is a result with its true error."""
    shares = [error / result.choices["tolerance"] for result, error in outcomes]
    against_estimate = [error / result.error_estimate for result, error in outcomes]
    seconds = [result.seconds for result, _ in outcomes]
    return (
        name,
        len(outcomes),
        sum(share <= 1 for share in shares),
        f"{max(shares):.2f}",
        sum(ratio <= 1 for ratio in against_estimate),
        f"{max(against_estimate):.2f}",
        sum(bool(result.warnings) for result, _ in outcomes),
        duration(statistics.median(seconds)),
        duration(max(seconds)),
    )


def main():
    header = ["problems", "count", "within tolerance", "worst error / tolerance", "within estimate"]
    header += ["worst error / estimate", "warned", "median time", "longest"]
    engine.run("american-put")
    groups, greeks = defaultdict(list), []
    for case in MARKET.values():
        result = engine.run(case["scenario"])
        groups[_family(case["scenario"])].append(
            (result, max(abs(result.y - case["value"]) - case["value_accuracy"], 0))
        )
        if "delta" in case:
            greeks.append((abs(result.delta[0] / case["delta"] - 1), abs(result.gamma[0, 0] / case["gamma"] - 1)))
    everything = [outcome for outcomes in groups.values() for outcome in outcomes]
    print_table(
        "From the literature",
        header,
        [*(_row(name, groups[name]) for name in sorted(groups)), _row("**all**", everything)],
    )
    delta, gamma = map(max, zip(*greeks, strict=True))
    print(f"\nWorst relative error in the {len(greeks)} cases that give them: delta {delta:.0e}, gamma {gamma:.0e}.")

    def random_outcomes(family):
        # The tests use the first seeds, and so did the method's design.
        problems = (random_problem(family, 10_000 + seed) for seed in range(_RANDOM_COUNT[family]))
        return [(result := engine.run(scenario), abs(result.y - exact)) for scenario, exact in problems]

    print_table(
        "Random problems, at the default tolerance", header, (_row(name, random_outcomes(name)) for name in FAMILIES)
    )
