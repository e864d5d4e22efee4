"""Regimes, jumps, obstacles, dates, coupled and second-order equations in one dimension; and Bates beside QuantLib."""

import engine
from engine.scenario import PRESETS, resolve
from tests.benchmarks.peers import against_quantlib, ladders_of
from tests.benchmarks.timing import best_time, duration, print_table
from tests.reference_cases import equations

_HEADER = ["problem", "tolerance", "time", "error", "estimate", "nodes"]


def _in_one_dimension(group):
    return {name: case for name, case in equations(group).items() if len(case["scenario"].get("at", ())) == 1}


def _card(name):
    return {"scenario": resolve(name), "value": PRESETS[name].check.value}


def _rows(cases, tolerance=None):
    for name, case in cases.items():
        scenario = {**case["scenario"], "method": {"tolerance": tolerance or case["scenario"]["method"]["tolerance"]}}
        seconds, result = best_time(lambda scenario=scenario: engine.run(scenario), seconds=1.0, most=5)
        yield [
            f"`{name}`" + " (warned)" * bool(result.warnings),
            f"{scenario['method']['tolerance']:.0e}",
            duration(seconds),
            f"{abs(result.y - case['value']):.0e}",
            f"{result.error_estimate:.0e}",
            f"{result.points:,}",
        ]


def _regimes_and_jumps():
    cases = _in_one_dimension("chains") | {f"{name}, built in": _card(name) for name in ("merton-call", "kou-call")}
    print_table("Regimes and jumps in one dimension", _HEADER, _rows(cases, 1e-4))


def _course():
    print_table("Obstacles, dates, coupled and second-order equations", _HEADER, _rows(_in_one_dimension("kinds")))


def _bates():
    """QuantLib does best on long, thin grids. Its limit is about 1e-3 off, so its row may show a missed target."""
    case = _card("bates-call")
    print_table("Bates", _HEADER, _rows({"bates-call": case}, 2e-3))
    ladders = ladders_of([("modified Craig-Sneyd", 0)], [(12, 80, 10), (12, 120, 8)])
    rows = (row for error in (2e-3, 2e-4) for row in against_quantlib(f"Bates call to {error:g}", case, error, ladders))
    print_table("Bates against `FdBatesVanillaEngine`", ["work", "BSDE Lab", "peer", "ratio"], rows)


TABLES = {"jumps": _regimes_and_jumps, "course": _course, "bates": _bates}


def main(*names):
    for name in names or TABLES:
        TABLES[name]()
