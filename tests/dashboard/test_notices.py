"""The readout checks a hand-set answer, and its buttons put warnings and refusals right."""

import re

import pytest

from dashboard.views.readout import Readout

COARSE = {"preset": "call-spread", "method.type": "grid", "method.boundary": "linear", "method.steps": "20"}
SPREAD = 2.958454  # by finite differences, extrapolated


def press(readout, label):
    readout._press(re.search(rf'data-action="(\d+ {label}[^"]*)"', readout.html)[1])


def test_a_hand_set_answer_is_checked_in_the_background(visit, visitor):
    session = visit(**COARSE)
    session.edit(("method", "axes", 0, "n0"), 6)
    readout = Readout(session)
    visitor.until(lambda: ("checking…" in readout.html and not session.stale) or "readout-off" in readout.html)
    assert not session.busy
    visitor.until(lambda: "readout-off" in readout.html and not session.stale)
    shown = float(re.search(r'readout-off"[^>]*>([^<]+)', readout.html)[1].replace("−", "-"))
    assert shown == pytest.approx(session.solved.result.y - SPREAD, rel=0.06) and abs(shown) > 0.02

    press(readout, "Go automatic")
    visitor.until(lambda: not session.stale)
    assert session.solved.result.y == pytest.approx(SPREAD, abs=1e-3)
    assert "readout-check" not in readout.html and "<button" not in readout.html


def test_a_refusal_can_be_mended_or_undone(visit, visitor):
    session = visit(preset="two-rate-call")
    readout = Readout(session)
    session.edit(("at", 0), 250)
    press(readout, "Undo")
    assert not session.refused and session.scenario["at"] == [100]
    session.edit(("at", 0), 250)
    press(readout, "Widen the axes")
    assert not session.refused and session.scenario["at"] == [250]
    session.close()


def test_an_unstable_solve_and_a_failed_one_have_a_way_on(visit, visitor):
    session = visit(preset="black-scholes-call", **{"method.integrator": "rk4"})
    readout = Readout(session)
    press(readout, "Use HochOst4")
    visitor.until(lambda: not session.stale)
    assert session.solved.result.y == pytest.approx(9.412942, abs=1e-5)

    session.replace({"preset": "american-put", "method": {"type": "lsmc"}})
    visitor.until(lambda: session.job.status == "failed")
    press(readout, "Go automatic")
    visitor.until(lambda: not session.stale)
    assert session.solved.result.y == pytest.approx(6.09037, abs=1e-3)
