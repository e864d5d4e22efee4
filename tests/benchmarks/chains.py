"""Chains: small ones typed as scenarios, and large sparse ones from Python."""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, kron


def queue(size, up, down):
    rates = diags_array([np.full(size - 1, float(down)), np.full(size - 1, float(up))], offsets=[-1, 1])
    return csr_array(rates - diags_array(rates.sum(axis=1)))


def line(size, speed):
    """A generator, one of its eigenvectors plus a step, so that the stiff part matters."""
    return queue(size, speed, 1.1 * speed)


def plane(size, speed):
    side = queue(round(size**0.5), speed / 2, 0.55 * speed)
    return csr_array(kron(side, eye_array(side.shape[0])) + kron(eye_array(side.shape[0]), side))


def mixing(size, speed):
    random = np.random.default_rng(0)
    places = np.arange(4 * size) // 4, random.integers(size, size=4 * size)
    rates = csr_array((speed * random.random(4 * size), places), shape=(size, size))
    return csr_array(rates - diags_array(rates.sum(axis=1)))
