"""This commit beside the released one, on the nonlinear problems that the product exists for."""

import math
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from scipy.integrate import quad
from scipy.stats import chi2

import engine
from engine.models.closed_forms import black_scholes
from tests.benchmarks.released import COMMIT, CURRENT, released_tree, run_script, started_in
from tests.benchmarks.timing import duration, print_table
from tests.reference_cases import EQUATIONS, PAPER

_PAPER_REPEATS, _REPEATS = 50, 2


class Row(NamedTuple):
    work: str
    scenario: dict
    exact: object
    """A function that gives the right value."""
    warm_up: object = "american-put"
    scale: float = 1.0
    tighter: float | None = None
    """Where our error is the larger, a tolerance at which it is not, for a second row."""


def _typed(drift, diffusion, driver, terminal, at, tolerance, **contract):
    matrix = [[entry if i == j else "0" for j in range(len(at))] for i, entry in enumerate(diffusion)]
    model = {"type": "custom", "drift": drift, "diffusion": matrix, "driver": driver, "terminal": terminal}
    return {"model": model, "contract": {"maturity": 1, **contract}, "at": at, "method": {"tolerance": tolerance}}


def _control(dimension, tolerance):
    z, x = ("+".join(f"{name}{i + 1}^2" for i in range(dimension)) for name in "zx")
    zeros = [0] * dimension
    scenario = _typed(["0"] * dimension, ["sqrt(2)"] * dimension, f"-({z})/2", f"log((1+{x})/2)", zeros, tolerance)

    def cole_hopf():
        return -math.log(quad(lambda square: chi2.pdf(square, dimension) * 2 / (1 + 2 * square), 0, math.inf)[0])

    return Row(f"HJB, typed, {dimension}-D, to {tolerance:g}", scenario, cole_hopf)


def _product_put():
    """The product of two independent lognormals is one, which gives the right value from a 1-D solve."""
    both = _typed(
        ["0.05*x1", "0.05*x2"], ["0.2*x1", "0.2*x2"], "-0.05*y", "max(1-x1*x2,0)", [1, 1], 1e-5, exercise="american"
    )
    one = _typed(["0.1*x1"], ["sqrt(0.08)*x1"], "-0.05*y", "max(1-x1,0)", [1], 1e-7, exercise="american")
    return Row("American put on a product, typed, to 1e-05", both, lambda: engine.run(one).y, tighter=1e-6)


def _basket(**method):
    return {"preset": "basket-call", "method": method}


def _simulated(paths, repeats):
    method = {"type": "lsmc", "paths": paths, "repeats": repeats, "steps": 6, "degree": 6}
    return {"preset": "two-rate-call", "method": method}


ROWS = {
    "basket": Row(
        "`basket-call`, `auto`, to 0.02",
        _basket(type="auto", tolerance=0.02),
        lambda: engine.run(_basket(type="auto", tolerance=3e-4)).y,
        tighter=0.01,
    ),
    "control-4": _control(4, 4e-4),
    "control-2": _control(2, 2e-5),
    "product-put": _product_put(),
    "asian": Row("`asian`", EQUATIONS["asian"]["scenario"], lambda: EQUATIONS["asian"]["value"]),
    "level-11": Row(
        "`basket-call`, level 11",
        _basket(level=11),
        lambda: PAPER["basket-call-sparse-11"]["value"],
        _basket(level=8),
    ),
    "monte-carlo": Row(
        f"Monte Carlo, table 4, first cell ({_REPEATS} repeats timed, scaled to {_PAPER_REPEATS})",
        _simulated(2**22, _REPEATS),
        lambda: float(black_scholes("call", 100, 100, 1, 0.3, 0, 0.2)),
        _simulated(2**18, 12),
        _PAPER_REPEATS / _REPEATS,
    ),
}


def _compared(row):
    def timed(tree, **method):
        scenario = row.scenario | {"method": row.scenario["method"] | method}
        argument = {"scenario": scenario, "warm_up": row.warm_up, "seconds": 3}
        return run_script(tree, Path(__file__).with_name("timed_run.py"), argument)

    def cell(own):
        return f"{duration(row.scale * own['wall'])}, error {abs(own['y'] - exact):.0e}"

    old, runs = timed(released_tree()), {row.work: timed(CURRENT)}
    if row.tighter:
        runs[f"the same, with ours to {row.tighter:g}"] = timed(CURRENT, tolerance=row.tighter)
    exact = row.exact()
    for work, new in runs.items():
        wall, processor = (old[clock] / new[clock] for clock in ("wall", "processor"))
        yield [work, cell(old), cell(new), f"**{wall:.1f}×**", f"{processor:.1f}×"]


def _new_process():
    def seconds(tree):
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-c", "import engine; engine.run('american-put')"], check=True, **started_in(tree)
        )
        return time.perf_counter() - start

    old, new = (min(seconds(tree) for _ in range(4)) for tree in (released_tree(), CURRENT))
    return ["`american-put` in a new process", duration(old), duration(new), f"{new - old:+.2f} s", ""]


def main(*names):
    subprocess.run([sys.executable, "-m", "engine.kernels"], check=True, stdout=subprocess.DEVNULL, cwd=CURRENT)
    names = names or (*ROWS, "start")
    rows = (row for name in names for row in ([_new_process()] if name == "start" else _compared(ROWS[name])))
    print_table("Against the release", ["work", f"commit {COMMIT}", "now", "ratio", "in processor time"], rows)
