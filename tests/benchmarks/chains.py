"""Chains: small ones typed as scenarios, and large sparse ones from Python. An argument sets the large ones' size."""

import tracemalloc

import numpy as np
from scipy.linalg import expm
from scipy.sparse import csr_array, diags_array, eye_array, kron
from scipy.sparse.linalg import expm_multiply

import engine
from tests.benchmarks.timing import best_time, duration, print_table

TOLERANCE, RATE = 1e-6, 0.05


def line(size, speed):
    rates = diags_array([np.full(size - 1, 0.55 * speed), np.full(size - 1, 0.45 * speed)], offsets=[-1, 1])
    return csr_array(rates - diags_array(rates.sum(axis=1)))


def plane(size, speed):
    side = line(round(size**0.5), speed / 2)
    return csr_array(kron(side, eye_array(side.shape[0])) + kron(eye_array(side.shape[0]), side))


def mixing(size, speed, links=4):
    random = np.random.default_rng(0)
    places = np.arange(links * size) // links, random.integers(size, size=links * size)
    rates = csr_array((2 * speed / links * random.random(links * size), places), shape=(size, size))
    return csr_array(rates - diags_array(rates.sum(axis=1)))


def typed(Q, driver, exercise="european", factor=None):
    rates = (Q - diags_array(Q.diagonal())).toarray().tolist()
    rates = [[f"{rate}*{factor}" if rate and factor else rate for rate in row] for row in rates]
    model = {"type": "chain", "rates": rates, "driver": driver, "terminal": np.cos(np.arange(50) / 5).tolist()}
    return {"model": model, "contract": {"maturity": 1, "exercise": exercise}, "method": {"tolerance": TOLERANCE}}


def small_rows():
    G, dense, stiff = np.cos(np.arange(50) / 5), mixing(50, 2, links=50), line(50, 1e4)
    linear, entropic = f"-{RATE}*y", "jumps(exp(dy) - 1 - dy)"
    cases = {
        "50 states, dense, linear": (typed(dense, linear), np.exp(-RATE) * expm(dense.toarray()) @ G),
        "50, dense, entropic driver": (typed(dense, entropic), np.log(expm(dense.toarray()) @ np.exp(G))),
        "50, dense, rates in t": (typed(dense, linear, factor="2*t"), np.exp(-RATE) * expm(dense.toarray()) @ G),
        "50, queue at rate 10⁴, linear": (typed(stiff, linear), np.exp(-RATE) * expm(stiff.toarray()) @ G),
        "50, queue at rate 10⁴, entropic": (typed(stiff, entropic), np.log(expm(stiff.toarray()) @ np.exp(G))),
        "50, queue at rate 10, American": (typed(line(50, 10), linear, "american"), None),
    }
    cases = {name: (name, None) for name in ("rating-migration", "disability-annuity", "stiff-queue")} | cases
    for name, (scenario, exact) in cases.items():
        seconds, result = best_time(lambda scenario=scenario: engine.run(scenario), seconds=0.5)
        error = "—" if exact is None else f"{np.abs(result.solution.y() - exact).max():.1e}"
        yield name, duration(seconds), f"{result.error_estimate:.1e}", error


def large_rows(size):
    for shape, speed in ((line, 1000), (plane, 20), (plane, 1000), (mixing, 5), (mixing, 1000)):
        Q = shape(size, speed)
        states = np.arange(Q.shape[0])
        G = np.cos(states / 50) + (states > size // 2)

        def solve(Q=Q, G=G):
            return engine.solve_chain(Q, G, lambda t, u: -RATE * u, 1, tolerance=TOLERANCE)

        tracemalloc.start()
        seconds, solution = best_time(solve, most=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        error = np.abs(solution.y() - np.exp(-RATE) * expm_multiply(Q, G)).max()
        figures = duration(seconds), f"{peak / 1e6:.0f} MB", f"{solution.error_estimate:.1e}", f"{error:.1e}"
        yield shape.__name__, f"{Q.shape[0]:,}", f"{speed:,}", *figures


def main(size="100000"):
    print_table("Chains typed as scenarios", ("chain", "time", "estimate", "error"), small_rows())
    header = "graph", "states", "jumps to maturity", "time", "arrays", "estimate", "error"
    print_table("Large sparse chains, to 1e-6", header, large_rows(int(size)))
