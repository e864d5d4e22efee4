"""Us beside SciPy and QuantLib, at equal error, each side at the best settings that a search finds."""

from functools import partial
from itertools import product

import engine
from engine.scenario import build
from engine.scenario.runner import solve_by_hand
from tests.benchmarks.ode_peer import OdePeer, sparse_price
from tests.benchmarks.timing import best_time, duration, fastest_setting, print_table
from tests.reference_cases import MARKET

_STEPS = [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 25, 30, 40]
_ODE_TOLERANCES = [10 ** (-k / 2) for k in range(5, 18)]


def _our_price(preset, **method):
    """From the scenario to the number. Like the peer's solve, it does not go on to check the boundary."""
    setup = build({"preset": preset, "method": method})
    return float(solve_by_hand(setup).y(0.0, setup.at))


def _rows(peer_name, peer, ours):
    """A side is a function returning its error, with its settings in words. `ours` has one for each row's name."""
    peer_seconds, peer_error = best_time(peer[0])
    for work, (error_of, words) in ours.items():
        seconds, error = best_time(error_of)
        yield [
            work,
            f"{duration(seconds)}, error {error:.0e} ({words})",
            f"{duration(peer_seconds)}, error {peer_error:.0e} ({peer_name}, {peer[1]})",
            f"**{peer_seconds / seconds:.1f}×**",
        ]


def _against_scipy(work, preset, target, peer_price, phi_tolerances, **method):
    exact = _our_price(preset, **method, steps=20 if method else 200, phi_tolerance=1e-10)

    def our_error(setting):
        return abs(_our_price(preset, **method, **setting) - exact)

    def peer_error(setting):
        return abs(peer_price(*setting) - exact)

    def our_best(linear_part, integrators):
        ladders = [
            [{"integrator": name, "steps": n, "phi_tolerance": tolerance, "linear_part": linear_part} for n in _STEPS]
            for tolerance, name in product(phi_tolerances, integrators)
        ]
        best = fastest_setting(ladders, our_error, target)[2]
        return lambda: our_error(best), "`{integrator}`, steps {steps}, phi to {phi_tolerance:g}".format(**best)

    ours = {
        f"{work}, time error {target:g}": our_best("jacobian", ["norsett-euler", "etdrk4"]),
        "the same, with Q alone as in the paper": our_best("generator", ["etdrk4", "hochost4"]),
    }
    ladders = [[(name, tolerance) for tolerance in _ODE_TOLERANCES] for name in ("BDF", "Radau")]
    peer = fastest_setting(ladders, peer_error, target, 600)[2]
    return _rows("`solve_ivp`", (lambda: peer_error(peer), f"{peer[0]}, tolerance {peer[1]:.0e}"), ours)


def _full_grid(preset, target):
    setup = build(preset)
    peer = OdePeer(setup, setup.axes)
    return _against_scipy(f"`{preset}`", preset, target, peer.price, [1e-7, 1e-6, 1e-5, 1e-4])


def _as_it_stands(preset):
    """A whole `engine.run`, with its check of the boundary, beside BDF on matrices that it gets for free."""
    setup, exact = build(preset), _our_price(preset, steps=200, phi_tolerance=1e-10)
    peer = OdePeer(setup, setup.axes)
    ours = {f"`{preset}` as it stands": (lambda: abs(engine.run(preset).y - exact), "`engine.run`")}
    return _rows("`solve_ivp`", (lambda: abs(peer.price("BDF", 1e-5) - exact), "BDF, tolerance 1e-05"), ours)


def _basket():
    peer_price = partial(sparse_price, {"preset": "basket-call", "method": {"level": 9}})
    return _against_scipy("`basket-call`, level 9", "basket-call", 2e-5, peer_price, [1e-7], level=9)


def against_quantlib(work, case, target, ladders):
    from tests.benchmarks import quantlib_peer

    scenario, exact = case["scenario"], case["value"]

    def peer_error(setting):
        return abs(quantlib_peer.price(scenario, *setting) - exact)

    def our_error(tolerance):
        return abs(engine.run({**scenario, "method": {"tolerance": tolerance}}).y - exact)

    scheme, damping, steps, *nodes = peer = fastest_setting(ladders, peer_error, target, limit=3)[2]
    words = f"{scheme}, {' × '.join(map(str, nodes))} nodes, {steps} steps, {damping} damped"
    tolerance = fastest_setting([[100 * target, 10 * target, target, target / 10]], our_error, target)[2]
    ours = (lambda: our_error(tolerance), f"`auto`, tolerance {tolerance:g}")
    return _rows("QuantLib", (lambda: peer_error(peer), words), {work: ours})


def ladders_of(schemes, shapes):
    """Each shape is (steps, nodes, …) at the foot of a ladder whose rungs are 2^⅓ times finer each."""
    return [
        [(scheme, damping, *(round(count * 2 ** (rung / 3)) for count in shape)) for rung in range(24)]
        for shape, (scheme, damping) in product(shapes, schemes)
    ]


def _heston():
    """QuantLib's errors along S and along v have opposite signs here, and its limit is itself 1.2e-4 off.

    So it meets the target only on a grid shaped to make them cancel, which takes knowing the answer.
    """
    for work, shape in (
        ("Heston call to 0.0001", (25, 200, 50)),
        ("the same, peer's errors cancelling", (25, 200, 25)),
    ):
        yield from against_quantlib(
            work, MARKET["hout-foulon-1-S100"], 1e-4, ladders_of([("modified Craig-Sneyd", 0)], [shape])
        )


ROWS = {
    "presets": lambda: (*_as_it_stands("two-rate-call"), *_as_it_stands("heston-sabr-put")),
    "two-rate": lambda: _full_grid("two-rate-call", 5e-5),
    "heston-sabr": lambda: _full_grid("heston-sabr-put", 2e-5),
    "call": lambda: against_quantlib(
        "Black-Scholes call to 1e-06",
        MARKET["benchop-standard-call-S100"],
        1e-6,
        ladders_of([("Douglas", 2), ("TR-BDF2", 0)], [(200, 800), (25, 800)]),
    ),
    "heston": _heston,
    "american": lambda: against_quantlib(
        "American put to 0.0001",
        MARKET["benchop-standard-amput-S100"],
        1e-4,
        ladders_of([("Douglas", 0), ("TR-BDF2", 0)], [(400, 100), (800, 100), (200, 100), (100, 100)]),
    ),
    "basket": _basket,
}


def main(*names):
    header = ["work", "BSDE Lab", "peer", "ratio"]
    print_table("Against peers", header, (row for name in names or ROWS for row in ROWS[name]()))
