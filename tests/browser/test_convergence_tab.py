import pytest
from playwright.sync_api import expect


def orders(lab, title):
    return {name: float(order) for name, order in (label.split(", order ") for label in lab.curves(title))}


def parts(lab):
    sizes = map(float, lab.data("The error by its source", "texts")["label"])
    return dict(zip(("Phi", "Time", "Space", "Boundary"), sizes, strict=True))


def test_orders_the_two_findings_and_monte_carlo(lab):
    lab.open("tab=convergence")
    fitted = orders(lab, "Error against steps")
    assert set(lab.curves("Error against run time")) == set(fitted)
    assert fitted.pop("HochOst4") > 3  # the payoff's kink keeps it from 4 here
    assert fitted == pytest.approx({"Nørsett-Euler": 1, "ETDRK2": 2, "Crank-Nicolson": 2}, rel=0.1)
    assert orders(lab, "Error against nodes") == pytest.approx({"Uniform": 2, "Tavella-Randall": 2}, abs=0.1)
    expect(lab.card("Error against steps")).to_contain_text("finer solve")
    expect(lab.card("Error against steps")).to_contain_text("HochOst4 has order 4 on a smooth problem")

    lab.set("view", "Monte Carlo check")
    assert lab.data("Monte Carlo against the grid", "points")["y"] == pytest.approx([lab.readout()] * 3, rel=0.01)
    expect(lab.card("Values and times")).to_contain_text("bias")

    lab.set("view", "Where the error comes from").click("Example: the fixed Arnoldi basis")
    found = parts(lab)
    assert found["Boundary"] == pytest.approx(-0.09, abs=1e-3)
    assert abs(found["Phi"]) > 1000 * abs(found["Time"])
    expect(lab.card("The account")).to_contain_text("Arnoldi basis is too small")
