"""A plain deep BSDE solver (Han, Jentzen and E 2018) in PyTorch, for the gridless solver to be timed against.

The networks, steps, batch and learning rates are the paper's. Two things favour it: the networks of all the steps
run as one batched product, and Y₀ starts at the mean terminal value rather than far from the answer.
"""

import math
import time
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import torch

DIMENSION, WIDTH, BATCH = 100, 110, 64


class Problem(NamedTuple):
    start: float
    maturity: float
    steps: int
    learning_rate: float
    moved: Callable
    """The paths, from their start, the times and the Brownian motion."""
    driver: Callable
    terminal: Callable


def _brownian(start, t, w):
    return start + math.sqrt(2) * w


def _squares(x):
    return x.square().sum(-1)


PROBLEMS = {
    "hjb": Problem(
        0, 1, 20, 1e-2, _brownian, lambda y, z: -_squares(z) / 2, lambda x: torch.log((1 + _squares(x)) / 2)
    ),
    "allen-cahn": Problem(0, 0.3, 20, 5e-4, _brownian, lambda y, z: y - y**3, lambda x: 1 / (2 + 0.4 * _squares(x))),
    "default-risk": Problem(
        100,
        1,
        40,
        8e-3,
        lambda start, t, w: start * torch.exp((0.02 - 0.2**2 / 2) * t + 0.2 * w),
        lambda y, z: -((0.2 - 0.009 * (y - 50)).clamp(0.02, 0.2) / 3 + 0.02) * y,
        lambda x: x.amin(-1),
    ),
}


class Hedges(torch.nn.Module):
    """A network from x to Z for each step after the first, with batch normalisation round every layer."""

    def __init__(self, count):
        super().__init__()
        sizes = [DIMENSION, WIDTH, WIDTH, DIMENSION]
        self.norms = torch.nn.ModuleList(torch.nn.BatchNorm1d(count * size) for size in sizes)
        self.weights = torch.nn.ParameterList(
            torch.randn(count, given, made) / math.sqrt(given) for given, made in pairwise(sizes)
        )

    def forward(self, x):
        x = self.norms[0](x.flatten(1)).view(x.shape)
        for layer, (weights, norm) in enumerate(zip(self.weights, self.norms[1:], strict=True)):
            x = torch.bmm((x.relu() if layer else x).transpose(0, 1), weights).transpose(0, 1)
            x = norm(x.flatten(1)).view(x.shape)
        return x / DIMENSION


def train(name, seed=0):
    """Yields the seconds so far and Y₀, after each iteration."""
    torch.manual_seed(seed)
    problem = PROBLEMS[name]
    h = problem.maturity / problem.steps
    times = h * torch.arange(1, problem.steps + 1)[:, None]

    def paths(count):
        noise = math.sqrt(h) * torch.randn(count, problem.steps, DIMENSION)
        return noise, problem.moved(problem.start, times, noise.cumsum(1))

    hedges, z0 = Hedges(problem.steps - 1), torch.nn.Parameter(torch.zeros(DIMENSION))
    y0 = torch.nn.Parameter(problem.terminal(paths(BATCH)[1][:, -1]).mean())
    optimiser = torch.optim.Adam([y0, z0, *hedges.parameters()], problem.learning_rate, fused=True)
    start = time.perf_counter()
    while True:
        noise, x = paths(BATCH)
        z, y = torch.cat([z0.expand(BATCH, 1, -1), hedges(x[:, :-1])], 1), y0
        for hedge, gain in zip(z.unbind(1), (z * noise).sum(-1).unbind(1), strict=True):
            y = y - h * problem.driver(y, hedge) + gain
        optimiser.zero_grad()
        (y - problem.terminal(x[:, -1])).square().mean().backward()
        optimiser.step()
        yield time.perf_counter() - start, y0.item()
