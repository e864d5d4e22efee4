"""The gridless solver: the field's problems, its estimate, its growth with the dimension, and a deep BSDE peer.

`python -m tests.benchmarks dimensions [PART [COUNT]]`, where PART is reference, manufactured, scaling or peer.
"""

import statistics
import threading
import tracemalloc
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import psutil

import engine
from tests.benchmarks.timing import duration, print_table
from tests.many_dimensions import dimension_cases, problem, two_rates_bounds

_PEER_PATIENCE = 15  # times our own time
_SEEDS = 3


def _with_peak_memory(work):
    """Of this process and its workers together, in bytes."""
    done, peaks, own = threading.Event(), [0], psutil.Process()

    def watch():
        while not done.wait(0.1):
            with suppress(psutil.Error):
                peaks.append(sum(process.memory_info().rss for process in (own, *own.children(recursive=True))))

    threading.Thread(target=watch).start()
    try:
        return work(), max(peaks)
    finally:
        done.set()


def _outcome(case, result):
    size = abs(case["value"])
    return (
        f"{abs(result.y - case['value']) / size:.3%}",
        f"{result.error_estimate / size:.3%}",
        duration(result.seconds),
    )


def reference(count=None):
    def rows():
        for name, case in list(dimension_cases().items())[:count]:
            scenario, tolerance = case["scenario"], case["scenario"]["method"]["tolerance"]
            result, memory = _with_peak_memory(lambda scenario=scenario: engine.run(scenario))
            error = abs(result.y - case["value"]) - case["value_accuracy"]
            passes = result.stable and error <= min(tolerance, 3 * result.error_estimate)
            tight = engine.run(scenario | {"method": {"tolerance": 1e-3 * abs(case["value"])}})
            first = f"`{name}`", scenario["model"]["dimension"], f"{result.y:.6g}", "yes" if passes else "NO"
            yield *first, *_outcome(case, result), f"{memory / 2**20:.0f} MB", *_outcome(case, tight)

    header = ["problem", "d", "Y₀", "passes", "error", "estimate", "time", "memory"]
    print_table("The field's problems, to 0.5% and to 0.1%", [*header, "error at 0.1%", "estimate", "time"], rows())
    low, high = two_rates_bounds(20_000)
    print(f"\n`two-rates` lies between {low:.3f} and {high:.3f}, by bounds that use no solver; 21.299 is published.")


def manufactured(count=50):
    outcomes = defaultdict(list)
    for seed in range(count):
        made = problem(seed)
        tolerance = 0.01 * max(abs(made.value), 0.5)
        result = engine.run(made.scenario | {"method": {"tolerance": tolerance}})
        z_error = np.nan if made.z is None else np.linalg.norm(result.z - made.z) / np.linalg.norm(made.z)
        for family in ("Cole-Hopf" if made.z is None else "chosen solution", "all"):
            outcomes[family].append((result, abs(result.y - made.value), tolerance, z_error))

    def row(family):
        results, errors, tolerances, z_errors = zip(*outcomes[family], strict=True)
        ratios = np.array(errors) / [result.error_estimate for result in results]
        warned, seconds = np.array([bool(result.warnings) for result in results]), [each.seconds for each in results]
        return (
            family,
            len(results),
            np.sum(np.array(errors) <= tolerances),
            np.sum(ratios <= 1),
            f"{np.nanmax(ratios):.2f}",
            warned.sum(),
            np.sum(~(ratios <= 3) & ~warned),
            "" if np.isnan(z_errors).all() else f"{np.nanmedian(z_errors):.1%}",
            duration(statistics.median(seconds)),
            duration(max(seconds)),
        )

    header = ["problems", "count", "within tolerance", "within estimate", "worst error / estimate", "warned"]
    header += ["3 times short, unwarned", "median error of Z₀", "median time", "longest"]
    print_table("Uneven problems in 5 to 100 dimensions, to 1%", header, map(row, sorted(outcomes, reverse=True)))


def scaling(count=None):
    def rows():
        for preset in ("hjb-100", "barenblatt-100")[:count]:
            for dimension in (100, 1000):
                tracemalloc.start()
                with ThreadPoolExecutor(1) as one_core:
                    result = engine.run({"preset": preset, "model": {"dimension": dimension}}, executor=one_core)
                memory = tracemalloc.get_traced_memory()[1]
                tracemalloc.stop()
                estimate = f"{result.error_estimate / result.y:.3%}"
                yield f"`{preset}`", dimension, estimate, duration(result.seconds), f"{memory / 2**20:.0f} MB"

    print_table("Growth with the dimension, on one core", ["problem", "d", "estimate", "time", "arrays"], rows())


def peer(count=None):
    from tests.benchmarks.deep_bsde_peer import PROBLEMS, train

    def row(name):
        case = dimension_cases()[name]

        def error(values):
            return float(np.sqrt(np.mean((np.array(values) / case["value"] - 1) ** 2)))

        method = case["scenario"]["method"] | {"type": "gridless"}
        ours = [engine.run(case["scenario"] | {"method": method | {"seed": seed}}) for seed in range(_SEEDS)]
        target, seconds = error([each.y for each in ours]), statistics.median(each.seconds for each in ours)
        values = []
        for spent, y in train(name):
            values.append(y)
            # Over its latest quarter, so that merely passing through the answer does not count.
            reached = error(values[-max(len(values) // 4, 50) :])
            if (level := len(values) >= 50 and reached <= target) or spent > _PEER_PATIENCE * seconds:
                break
        ratio = f"{spent / seconds:.0f}" if level else f"over {spent / seconds:.0f}: stopped short of our error"
        return f"`{name}`", f"{target:.3%}", duration(seconds), f"{reached:.3%}", duration(spent), len(values), ratio

    header = ["problem", "our error", "our time", "its error", "its time", "its iterations", "times slower"]
    print_table("Beside a deep BSDE solver", header, map(row, list(PROBLEMS)[:count]))
    print(f"\nErrors are root mean squares: ours over {_SEEDS} seeds, and its over its latest quarter of iterations.")
    print("The published value of `default-risk` is itself good to about 0.2%.")


def main(part=None, count=None):
    for each in (reference, manufactured, scaling, peer):
        if part in (None, each.__name__):
            each(*[int(count)] if count else [])
