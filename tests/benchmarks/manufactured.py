"""The automatic method on seeded problems with known solutions: `manufactured [COUNT [FAMILY…]]`."""

import math
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import engine
from tests.benchmarks.timing import duration, print_table
from tests.manufactured import FAMILIES, KINDS, ROUTES, manufactured

_PATIENCE = 30  # seconds of processor time, after which a problem counts as missed, with a warning
_FIRST_SEED = 10_000  # the tests use the first seeds, and so did the method's design


class Outcome(NamedTuple):
    family: str
    seed: int
    dimension: int
    error: float
    """As a share of the tolerance, as is the estimate. Both are infinite where there is no answer."""
    estimate: float
    warned: bool
    seconds: float


def outcome(family, seed):
    scenario, exact = manufactured(family, seed)
    start, tolerance = time.process_time(), scenario["method"]["tolerance"]
    try:
        result = engine.run(scenario, progress=lambda _: time.process_time() - start < _PATIENCE)
    except engine.Cancelled:
        return Outcome(family, seed, len(scenario["at"]), math.inf, math.inf, True, _PATIENCE)
    error = abs(result.y - exact) if result.stable else result.error_estimate
    shares = error / tolerance, result.error_estimate / tolerance
    return Outcome(family, seed, len(scenario["at"]), *shares, bool(result.warnings), time.process_time() - start)


def _row(name, outcomes):
    unwarned = [own.error / own.estimate for own in outcomes if not own.warned]
    seconds = [own.seconds for own in outcomes]
    return (
        name,
        len(outcomes),
        sum(own.error <= 1 for own in outcomes),
        len(outcomes) - len(unwarned),
        sum(ratio > 1 for ratio in unwarned),
        sum(ratio > 3 for ratio in unwarned),
        f"{max(unwarned, default=0):.2f}",
        duration(statistics.median(seconds)),
        duration(max(seconds)),
    )


def main(count=500, *families):
    _report("Manufactured problems", families or list(FAMILIES), int(count))
    if not families:
        _report("Manufactured problems of other kinds", list(KINDS), len(KINDS) * max(1, int(count) * 15 // 500))
        _report("Payoffs that one term alone reaches", list(ROUTES), len(ROUTES) * max(1, int(count) * 10 // 500))


def _report(title, names, count):
    problems = [(names[index % len(names)], _FIRST_SEED + index // len(names)) for index in range(count)]
    with ProcessPoolExecutor() as pool:
        outcomes = []
        for own in pool.map(outcome, *zip(*problems, strict=True)):
            print(own, file=sys.stderr, flush=True)
            outcomes.append(own)
    groups = {name: [own for own in outcomes if own.family == name] for name in names}
    groups |= {f"{size}-D": [own for own in outcomes if own.dimension == size] for size in (1, 2, 3)}
    header = ["problems", "count", "within tolerance", "warned", "unwarned, over 1 estimate", "over 3"]
    header += ["worst unwarned error / estimate", "median time", "longest"]
    rows = [_row(name, group) for name, group in (groups | {"**all**": outcomes}).items() if group]
    print_table(title, header, rows)
    if misses := [f"{own.family} {own.seed}" for own in outcomes if own.error > min(1, 3 * own.estimate)]:
        print(f"\nMissed, by family and seed: {', '.join(misses)}.")
