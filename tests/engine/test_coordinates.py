import numpy as np
import pytest

from engine.coordinates import Chart, ShearedChart, basket_chart

CHARTS = {
    "basket": basket_chart(np.array([0.5, -1.0]), 2),
    "moving": Chart(np.eye(2), np.array([0.1, 0.0])),
    "logarithmic": Chart(np.array([[2.0, 1.0], [-1.0, 3.0]]), np.array([0.1, -0.2]), logarithmic=True),
    "sheared": ShearedChart(np.eye(2), np.array([0.1, 0.0]), shear=-0.7),
}


@pytest.mark.parametrize("chart", CHARTS.values(), ids=CHARTS)
def test_derivatives_pull_back_as_differences_say(chart):
    x, tau, step = np.array([[1.3, 0.4]]), np.array([0.6]), 1e-4 * np.eye(2)

    def function(point):
        a, b = chart.to_grid(tau, point)[0]
        return a**2 * b

    a, b = chart.to_grid(tau, x)[0]
    jet = [np.array([a**2 * b]), np.array([[2 * a * b, a**2]]), np.array([[[2 * b, 2 * a], [2 * a, 0]]])]
    _, gradient, hessian = chart.pull_back(tau, x, jet)
    second = [
        [function(x + i + j) - function(x + i - j) - function(x - i + j) + function(x - i - j) for j in step]
        for i in step
    ]
    assert chart.to_model(tau, chart.to_grid(tau, x)) == pytest.approx(x)
    assert gradient[0] == pytest.approx([(function(x + i) - function(x - i)) / 2e-4 for i in step], rel=1e-6)
    assert hessian[0] == pytest.approx(np.array(second) / 4e-8, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("weights", [[0.5, 0.5], [0, 1, -2], [1, 0, 0]])
def test_the_basket_is_the_first_coordinate_of_an_invertible_chart(weights):
    matrix = basket_chart(np.array(weights), len(weights) + 1).matrix
    assert matrix[0].tolist() == [*weights, 0] and abs(np.linalg.det(matrix)) > 0.1
